//! The web console. `docs/console.md` describes it.
//!
//! The node only serves files. They call the REST API from the browser, so the console can do nothing that its user's
//! login could not.

mod files;

use axum::http::header;
use skerry_base::{Error, Result, Status};
use skerry_rest::kit::{Need, Reply, Request, Route};

/// Nothing from elsewhere, nothing inline, no frame around it, and no string that is parsed as markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

/// The route of the console's files.
pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET|HEAD /_console", "GET /_console/{file}", "GET /_console/{folder}/{file}"], serve)
            .needs(Need::Login),
    ]
}

async fn serve(Request { params, .. }: Request) -> Result<Reply> {
    let file = params.text("file").unwrap_or("index.html");
    let path = params.text("folder").map_or_else(|| file.to_owned(), |folder| format!("{folder}/{file}"));
    let Some((_, text)) = files::FILES.iter().find(|(name, _)| *name == path) else {
        let reason = format!("the console has no file [{path}]");
        return Err(Error::new(Status::NotFound, "resource_not_found_exception", reason));
    };
    Ok(Reply::text((*text).to_owned())
        .header(header::CONTENT_TYPE, media_type(&path))
        .header(header::CONTENT_SECURITY_POLICY, POLICY)
        .header(header::REFERRER_POLICY, "no-referrer")
        // Modules of two releases must not meet after an upgrade.
        .header(header::CACHE_CONTROL, "no-cache"))
}

fn media_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=UTF-8",
        Some("css") => "text/css; charset=UTF-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=UTF-8",
    }
}
