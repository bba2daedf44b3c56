//! The archive's rights in the objects, and who may see them.

/// What the archive may do with the objects.
#[derive(Clone, Debug, Default)]
pub struct Rights {
    /// The access level of records that state none.
    pub access_rights: Option<String>,
    /// Rosetta's access policy for levels that `levels` gives none.
    pub access_policy: Option<String>,
    pub archiving_right: Option<String>,
    pub agreement: Option<String>,
    pub levels: Vec<AccessLevel>,
}

/// The archive's word and policy for one of the repository's access levels.
#[derive(Clone, Debug)]
pub struct AccessLevel {
    pub from: String,
    pub to: Option<String>,
    pub policy: Option<String>,
}

impl Rights {
    /// The access rights and Rosetta policy for a record that states this access level.
    pub fn access<'a>(&'a self, stated: Option<&'a str>) -> (Option<&'a str>, Option<&'a str>) {
        let level = stated.or(self.access_rights.as_deref());
        let mapped = level.and_then(|level| self.find_level(level));
        let word = mapped.and_then(|mapped| mapped.to.as_deref());
        let policy = mapped.and_then(|mapped| mapped.policy.as_deref());
        (word.or(level), policy.or(self.access_policy.as_deref()))
    }

    fn find_level(&self, level: &str) -> Option<&AccessLevel> {
        // `openAccess` also stands for `info:eu-repo/semantics/openAccess`.
        let last_word = level.rsplit('/').next().unwrap_or(level);
        self.levels.iter().find(|known| {
            known.from.eq_ignore_ascii_case(level) || known.from.eq_ignore_ascii_case(last_word)
        })
    }
}
