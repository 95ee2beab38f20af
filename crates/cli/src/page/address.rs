//! Where a page is published, and where a browser looks for its files.

use std::fmt;
use std::str::FromStr;

use camel_task::is_loopback;
use http::Uri;

/// A page's address, without anything after a `#`. An invitation may stand there, and must not be sent or printed.
#[derive(Clone)]
pub struct Address(Uri);

impl FromStr for Address {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let address: Uri = text.trim().split('#').next().unwrap_or_default().parse().unwrap_or_default();
        let is_full = matches!(address.scheme_str(), Some("http" | "https")) && address.host().is_some();
        anyhow::ensure!(is_full, "give the page's full address, such as https://example.org/study/");
        Ok(Self(address))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Address {
    fn origin(&self) -> String {
        let (scheme, host) = (self.0.scheme_str(), self.0.authority().map(|host| host.as_str()));
        format!("{}://{}", scheme.unwrap_or_default(), host.unwrap_or_default())
    }

    pub fn is_plain(&self) -> bool {
        self.0.scheme_str() == Some("http")
    }

    /// Whether anyone is on the way, and could change the page.
    pub fn is_exposed(&self) -> bool {
        self.is_plain() && !is_loopback(self.host())
    }

    pub fn host(&self) -> &str {
        self.0.host().unwrap_or_default()
    }

    /// The address of the page's file `name`, by the rule in `www/src/start.ts`.
    pub fn beside(&self, name: &str) -> String {
        let (folder, last) = self.0.path().rsplit_once('/').unwrap_or_default();
        let lower = last.to_lowercase();
        let is_file = ["", "index"].contains(&lower.as_str()) || lower.ends_with(".html") || lower.ends_with(".htm");
        format!("{}{}/{name}", self.origin(), if is_file { folder } else { self.0.path() })
    }

    /// Where a redirect from `url` leads, if that is the same page under a tidier name: without `index.html` or `.html`,
    /// or with another final slash. Browsers then find the same files beside it.
    pub fn tidied(&self, url: &str, to: &str) -> Option<String> {
        let to = if to.starts_with('/') && !to.starts_with("//") { self.origin() + to } else { to.to_owned() };
        let bare = |url: &str| {
            let (path, query) = url.split_once('?').unwrap_or((url, ""));
            let path = path.strip_suffix(".html").unwrap_or(path);
            format!("{}?{query}", path.strip_suffix("/index").unwrap_or(path).trim_end_matches('/'))
        };
        let folder = |url: &str| url.parse().ok().map(|address: Self| address.beside(""));
        // The page for timing needs no rule of its own to find its files.
        let is_same = bare(url) == bare(&to) && (folder(url) == folder(&to) || to.ends_with("/speed"));
        is_same.then_some(to)
    }
}
