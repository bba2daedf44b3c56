//! What can be done about each reason, by the archive and by the repository's staff.

use super::{Reason, State};

impl Reason {
    /// What the archive's staff can do. `docs/reasons.md` says more.
    pub fn cure(self) -> &'static str {
        match self {
            Self::UpdateHeld => {
                "Check what has changed. If the updates are to go to the archive, run oai2sip \
                 harvest --accept-updates. Re-harvesting a handle lets that one through."
            }
            Self::MissingTitle => {
                "Ask the repository to add a title, or name its own field in <mapping title>."
            }
            Self::MissingIdentifier => "Choose another <key>, or use <mapping identifier>.",
            Self::MissingLicense => {
                "Ask the repository to state a licence. Where an agreement covers such records, \
                 set <defaultLicense>."
            }
            Self::MissingFiles => {
                "If the records do have files, try another <metadataPrefix>, a <contentBundle> or \
                 <mapping files>."
            }
            Self::DuplicateKey => "Ask the repository to merge the two records.",
            Self::DuplicateIdentifier => {
                "Ask the repository to give each work an OAI identifier of its own."
            }
            Self::Excluded => "Nothing is needed. To take them in, change <exclude> or <only>.",
            Self::OutOfScope => "Nothing is needed. They are taken in if a set lists them again.",
            Self::AccessDenied => {
                "Ask the repository to open the files to the archive, or add <credentials>."
            }
            Self::Embargo => "Wait. They are tried again when the embargo ends.",
            Self::FixityMismatch => {
                "Tell the repository, whose copy may be damaged or whose OAI index may be stale."
            }
            Self::NotAFile => "Tell the repository, or <rewrite> the link to the file itself.",
            Self::DeadLink => "Tell the repository, or <rewrite> the link.",
            Self::RefusedHost => {
                "<rewrite> an internal address, or <allowHost> one that you trust."
            }
            Self::FileTooLarge => "Raise maxFileSize in <limits>.",
            Self::Blocked => "Ask the repository to let the archive's address through.",
            Self::DownloadError => {
                "This usually passes. Otherwise raise timeout or retries in <limits>."
            }
            Self::UnreadableRecord => "Tell the repository, and quote the record's detail.",
            Self::WriteError => "Free space in the output folder, or mend its permissions.",
            Self::PublicationInDoubt => {
                "Look for the package in the archive. Re-harvest the handle only if it is not \
                 there, or the archive gets it twice."
            }
            Self::Withdrawn | Self::Superseded => "Nothing is needed. Their packages stay.",
            Self::Vanished => "Ask the repository whether they should still be there.",
        }
    }

    /// What the repository's staff can do, if the cure is theirs. It names none of our settings.
    pub fn cure_at_source(self) -> Option<&'static str> {
        Some(match self {
            Self::MissingTitle => "Please add a title.",
            Self::MissingIdentifier => {
                "Please give each work one persistent identifier of its own."
            }
            Self::MissingLicense => {
                "Please state a licence, or that copyright applies. An access level such as \
                 \"open access\" does not say what may be done with a work."
            }
            Self::MissingFiles => {
                "If the work has files, please let its OAI-PMH record link to them directly."
            }
            Self::DuplicateKey => {
                "Please merge the records, or give each an identifier of its own."
            }
            Self::DuplicateIdentifier => "Please give each work an OAI identifier of its own.",
            Self::AccessDenied => "If the file is to be preserved, please open it to the archive.",
            Self::FixityMismatch => {
                "Please check the file, which may be damaged. If it is sound, renew the OAI-PMH \
                 index, which then states an old size or checksum."
            }
            Self::NotAFile => "Please let the link lead to the file itself.",
            Self::DeadLink => "Please restore the file, or correct its link.",
            Self::RefusedHost => "Please check that the link has the file's public address.",
            Self::Blocked => "Please let the archive's harvester through your bot protection.",
            Self::DownloadError => "If this lasts, please check that the file can be downloaded.",
            Self::UnreadableRecord => "Please check that OAI-PMH serves the record as sound XML.",
            Self::Vanished => "Please check whether the record should still be there.",
            Self::UpdateHeld
            | Self::Excluded
            | Self::OutOfScope
            | Self::Embargo
            | Self::FileTooLarge
            | Self::WriteError
            | Self::PublicationInDoubt
            | Self::Withdrawn
            | Self::Superseded => return None,
        })
    }

    /// Whether trying again can end this hold. A package in doubt might be written twice by it.
    pub fn can_be_retried(self) -> bool {
        match self {
            Self::PublicationInDoubt | Self::Excluded | Self::OutOfScope => false,
            _ => !matches!(self.state(), State::Pending | State::Deleted),
        }
    }
}
