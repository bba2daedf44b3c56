//! The `htpasswd` file of `daemon --users`.

use std::collections::BTreeMap;
use std::path::Path;

use super::small_file;

/// `htpasswd` allows no higher cost. One check at this cost takes some seconds.
const MAX_COST: u32 = 17;
const ADVICE: &str = "write each user with `htpasswd -B`";

/// What is wrong with a users file, with its place. It quotes nothing that may be a password.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsersError(String);

/// The users who may log in. There is at least one.
pub struct Users {
    /// The bcrypt hash of each user's password.
    hashes: BTreeMap<String, String>,
}

impl Users {
    pub fn load(path: &Path) -> Result<Self, UsersError> {
        let file = path.display();
        let text = small_file::read(path)
            .map_err(|error| UsersError(format!("cannot read the users file {file}: {error}")))?;
        Self::parse(&text)
            .map_err(|(line, problem)| UsersError(format!("{file}:{line}: {problem}")))
    }

    /// An error is a line's number and what is wrong there.
    fn parse(text: &str) -> Result<Self, (usize, String)> {
        let mut hashes = BTreeMap::new();
        let text = text.replace("\r\n", "\n");
        for (number, line) in (1..).zip(text.split(['\n', '\r'])) {
            let line = line.trim();
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            // Apache and nginx allow a comment after a second colon.
            let mut fields = line.split(':').map(str::trim);
            let (name, hash) = match (fields.next(), fields.next()) {
                (Some(name), Some(hash)) if !name.is_empty() => (name, hash),
                _ => return Err((number, format!("this is not `user:hash`; {ADVICE}"))),
            };
            if !is_bcrypt(hash) {
                let problem = format!("this is no bcrypt hash with a cost from 4 to {MAX_COST}");
                return Err((number, format!("{problem}; {ADVICE}")));
            }
            if hashes.insert(name.to_owned(), hash.to_owned()).is_some() {
                return Err((number, "this user is there twice; keep one line".into()));
            }
        }
        if hashes.is_empty() {
            return Err((1, format!("the file names no user; {ADVICE}")));
        }
        Ok(Self { hashes })
    }

    pub fn hash_of(&self, name: &str) -> Option<&str> {
        self.hashes.get(name).map(String::as_str)
    }

    /// Some user's hash. Checking it for an unknown name hides that the name is unknown.
    pub fn any_hash(&self) -> &str {
        self.hashes.values().next().map_or("", String::as_str)
    }
}

fn is_bcrypt(hash: &str) -> bool {
    let parts = hash.parse::<bcrypt::HashParts>();
    parts.is_ok_and(|parts| (4..=MAX_COST).contains(&parts.get_cost()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HASH: &str = "$2y$05$bvIG6Nmid91Mu9RcmmWZfO5HJIMCT8riNW0hEp8f6/FuA2/mHZFpe";

    #[test]
    fn comments_spaces_and_any_line_ends_do_not_matter() {
        let users = Users::parse(&format!("# staff\r\n\r\n ada : {HASH} \rbo:{HASH}:Bo")).unwrap();
        assert_eq!([users.hash_of("ada"), users.hash_of("bo")], [Some(HASH); 2]);
    }

    #[test]
    fn each_mistake_has_its_line() {
        for second in [
            "hush".to_owned(),
            "bo:hush".to_owned(),
            format!(":{HASH}"),
            format!("ada:{HASH}"),
            format!("bo:{}", &HASH[..50]),
            format!("bo:{}", HASH.replace("$05$", "$31$")),
        ] {
            let (line, problem) = Users::parse(&format!("ada:{HASH}\n{second}"))
                .err()
                .unwrap();
            assert!(line == 2 && !problem.contains("hush"), "{second}");
        }
        assert!(Users::parse("# nobody\n").is_err());
    }
}
