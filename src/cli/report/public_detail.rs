//! The part of a record's detail that may leave the archive.
//!
//! A detail is written for the operator. It can name settings, rewritten addresses, paths and the
//! notes of exclusions. So only parts that are known to be the repository's own are taken from it.

use crate::ledger::{Reason, Row};

/// The file that a record is held for, and what is wrong.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct PublicDetail {
    pub file: Option<String>,
    pub remark: Option<String>,
}

impl PublicDetail {
    pub fn of(row: &Row) -> Self {
        Self::read(&row.reasons, row.detail.as_deref().unwrap_or_default())
    }

    fn read(reasons: &[Reason], detail: &str) -> Self {
        let remark = match reasons {
            [Reason::Embargo | Reason::DuplicateKey] => Some(detail.to_owned()),
            [
                Reason::AccessDenied
                | Reason::FixityMismatch
                | Reason::NotAFile
                | Reason::DeadLink
                | Reason::RefusedHost
                | Reason::FileTooLarge
                | Reason::Blocked
                | Reason::DownloadError,
            ] => return Self::about_file(reasons[0], detail).unwrap_or_default(),
            _ if reasons.contains(&Reason::MissingLicense) => stated_rights(detail),
            _ => None,
        };
        Self { file: None, remark }
    }

    /// Reads `NAME (ADDRESS): CAUSE`. The name may have brackets too.
    fn about_file(reason: Reason, detail: &str) -> Option<Self> {
        let name_end = match detail.find(" (http") {
            Some(position) => position,
            None => detail[..detail.find("): ")?].rfind(" (")?,
        };
        let (name, rest) = detail.split_at(name_end);
        let (_, cause) = rest.split_once("): ")?;
        let (finding, _advice) = cause.split_once("; ").unwrap_or((cause, ""));
        let is_about_the_source = reason == Reason::FixityMismatch
            || finding.starts_with("the server answered")
            || finding.starts_with("the server sent");
        Some(Self {
            file: Some(name.to_owned()),
            remark: is_about_the_source.then(|| finding.to_owned()),
        })
    }
}

/// What a record says in place of a licence, which the detail quotes.
fn stated_rights(detail: &str) -> Option<String> {
    let (_, quoting) = detail.split_once("no licence, only ")?;
    let (_, quoted) = quoting.split_once('"')?;
    let (quoted, _) = quoted.rsplit_once('"')?;
    Some(format!("the record only states \"{quoted}\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_rewritten_address_nor_advice_on_settings_gets_through() {
        let cases = [
            (
                Reason::NotAFile,
                "a (2).pdf (http://mirror.internal/a): the server sent a web page instead; a \
                 <rewrite> can lead to the file itself",
                (
                    Some("a (2).pdf"),
                    Some("the server sent a web page instead"),
                ),
            ),
            (
                Reason::DeadLink,
                "a.pdf (ftp://x/a): `ftp://x/a` is no http or https link; a <rewrite> may mend it",
                (Some("a.pdf"), None),
            ),
            (
                Reason::MissingLicense,
                "no licence, only the access level \"open\" (see <defaultLicense>)",
                (None, Some("the record only states \"open\"")),
            ),
            (Reason::Excluded, "Takedown request", (None, None)),
            (Reason::WriteError, "a (/srv/sips): full", (None, None)),
        ];
        for (reason, detail, expected) in cases {
            let public = PublicDetail::read(&[reason], detail);
            assert_eq!((public.file.as_deref(), public.remark.as_deref()), expected);
        }
    }
}
