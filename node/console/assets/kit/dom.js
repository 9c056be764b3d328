// Making and updating elements. A string only ever becomes a text node, so data cannot turn into markup.

/** @typedef {Node | string | number | false | null | undefined | Child[]} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: never) => unknown)>} Attributes */

const SVG = "http://www.w3.org/2000/svg";

/**
 * An element. An attribute that is a function is a handler, such as `onclick`.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

/**
 * @template {HTMLElement | SVGElement} Made
 * @param {Made} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (value !== false && value !== undefined) set(element, name, value === true ? "" : String(value));
  }
  for (const node of nodes(children)) element.append(node);
  return element;
}

/** @param {HTMLElement | SVGElement} element @param {string} name @param {string} value */
function set(element, name, value) {
  // The content security policy forbids the attribute `style`, but not the property.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

/** @param {Child[]} children @returns {Node[]} */
function nodes(children) {
  return children.flatMap((child) => {
    if (child === false || child === null || child === undefined) return [];
    if (Array.isArray(child)) return nodes(child);
    return child instanceof Node ? child : document.createTextNode(String(child));
  });
}

/**
 * Gives `parent` these children by changing those it has, so that focus, scrolling and selection survive a refresh.
 * The new elements may be thrown away, so their handlers must not refer to them.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, ...children) {
  const [old, wanted] = [[...parent.childNodes], nodes(children)];
  wanted.forEach((node, at) => {
    if (at < old.length) patch(old[at], node);
    else parent.append(node);
  });
  for (const extra of old.slice(wanted.length)) extra.remove();
}

/** @param {ChildNode} old @param {Node} wanted */
function patch(old, wanted) {
  if (old.nodeName !== wanted.nodeName) return old.replaceWith(wanted);
  if (!(old instanceof HTMLElement || old instanceof SVGElement) || !(wanted instanceof Element)) {
    if (old.nodeValue !== wanted.nodeValue) old.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (old.getAttribute(name) !== value) set(old, name, value);
  for (const handler of ["onclick", "onkeydown"]) Reflect.set(old, handler, Reflect.get(wanted, handler));
  update(old, [...wanted.childNodes]);
}
