//! The word rules of UAX #29 for ASCII text, where they reduce to one table.

use crate::MAX_TOKEN_LENGTH;

const LETTER: u8 = 1;
const DIGIT: u8 = 2;
const UNDERSCORE: u8 = 4;
const WORD: u8 = LETTER | DIGIT | UNDERSCORE;
/// A mark that joins two letters, or two digits, carries their class shifted by this much.
const JOINS: u8 = 4;

static CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0;
    while byte < 128 {
        classes[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' => LETTER,
            b'0'..=b'9' => DIGIT,
            b'_' => UNDERSCORE,
            b':' => LETTER << JOINS,
            b',' | b';' => DIGIT << JOINS,
            b'.' | b'\'' => (LETTER | DIGIT) << JOINS,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline(always)]
fn class(byte: u8) -> u8 {
    CLASSES[usize::from(byte)]
}

/// Emits the words of ASCII `text` in lower case.
#[inline]
pub(crate) fn words(text: &str, scratch: &mut String, emit: &mut impl FnMut(&str)) {
    scratch.clear();
    scratch.push_str(text);
    scratch.make_ascii_lowercase();
    let bytes = scratch.as_bytes();
    let mut start = 0;
    while start < bytes.len() {
        if class(bytes[start]) & WORD == 0 {
            start += 1;
            continue;
        }
        if bytes[start] == b'_' {
            // Underscores belong to a word only if a letter or digit follows within a token's length.
            let after = start + bytes[start..].iter().take_while(|&&byte| byte == b'_').count();
            if bytes.get(after).is_none_or(|&byte| class(byte) & WORD == 0) {
                start = after;
                continue;
            }
            start = start.max((after + 1).saturating_sub(MAX_TOKEN_LENGTH));
        }
        let end = start + word_length(&bytes[start..bytes.len().min(start + MAX_TOKEN_LENGTH)]);
        emit(&scratch[start..end]);
        start = end;
    }
}

/// As [`crate::unicode::first_stretch`], where ASCII alone settles it.
#[inline]
pub(crate) fn first_stretch(window: &[u8]) -> Option<(usize, bool)> {
    match *window.first()? {
        b'_' | b'#' | b'*' | 128.. => None,
        first if class(first) & WORD == 0 => Some((1, false)),
        _ => {
            // Another script could carry the word on, at once or after a mark.
            let length = word_length(window);
            window[length..].iter().take(2).all(u8::is_ascii).then_some((length, true))
        }
    }
}

/// The length of the word that `window` starts with.
#[inline(always)]
fn word_length(window: &[u8]) -> usize {
    let mut end = 1;
    while end < window.len() {
        let here = class(window[end]);
        if here & WORD != 0 {
            end += 1;
        } else if here != 0
            && window.get(end + 1).is_some_and(|&next| (here >> JOINS) & class(window[end - 1]) & class(next) != 0)
        {
            end += 2;
        } else {
            break;
        }
    }
    end
}
