//! The SOAP service that reads and updates an IE in permanent storage.
//!
//! Every change is committed by the call that makes it. No lock is ever taken or overridden, so a
//! crash strands no IE and a person's edit is never lost.

use super::client::{RosettaClient, RosettaRequest, as_id, url_below};
use super::error::{FaultKind, RosettaError, RosettaResult};
use super::ie::ArchivedMaster;
use crate::http::HttpReply;
use crate::support::text::decode;
use crate::support::xml::writer::{self, Writer};
use crate::support::xml::{self, Node, NodeExt};

const SERVICE: &str = "dpsws/repository/IEWebServices";
const NAMESPACES: writer::Attributes = &[
    ("xmlns:soap", "http://schemas.xmlsoap.org/soap/envelope/"),
    ("xmlns:dps", "http://dps.exlibris.com/"),
];

/// One change to the files of a representation. Each text is the PID of a file that goes.
#[derive(Clone, Debug)]
pub enum FileChange {
    Add(NewFile),
    Replace(String, NewFile),
    Remove(String),
}

#[derive(Clone, Debug)]
pub struct NewFile {
    /// The absolute path on Rosetta's host.
    pub path: String,
    pub label: String,
    pub md5: String,
}

impl RosettaClient {
    /// Who has locked the IE, if anybody has.
    pub async fn lock_holder(&self, ie_pid: &str) -> RosettaResult<Option<String>> {
        let request = self.soap_request("dps:manageIE", |xml| {
            xml.leaf("action", &[], "INFO");
            xml.leaf("iePid", &[], ie_pid);
        });
        let reply = self.send_with_retries(&request, has_fault).await?;
        self.read_response(reply, "manageIE", |response| {
            let holder = response.child("manageIE")?.value("lockedBy");
            Some(holder.map(|holder| self.quote(&holder)))
        })
    }

    pub async fn master_of(&self, ie_pid: &str) -> RosettaResult<ArchivedMaster> {
        let request = self.soap_request("dps:getIE", |xml| {
            xml.leaf("flags", &[], "0");
            xml.leaf("iePid", &[], ie_pid);
        });
        let reply = self.send_with_retries(&request, has_fault).await?;
        let master = self.read_response(reply, "getIE", |response| {
            Some(ArchivedMaster::read(response.child("getIE")?.text()?))
        })?;
        master.map_err(|problem| RosettaError::Fault {
            kind: FaultKind::Other,
            message: format!("the METS of {ie_pid} {problem}"),
        })
    }

    /// Replaces the IE's Dublin Core. Rosetta ignores a record that it has, so this may be repeated.
    pub async fn update_description(&self, ie_pid: &str, dc_record: &str) -> RosettaResult<()> {
        let request = self.soap_request("dps:updateMD", |xml| {
            xml.leaf("commit", &[], "true");
            xml.element("metadata", &[], |xml| {
                xml.leaf("content", &[], dc_record);
                xml.leaf("subType", &[], "dc");
                xml.leaf("type", &[], "descriptive");
            });
            xml.leaf("PID", &[], ie_pid);
        });
        let reply = self.send_with_retries(&request, has_fault).await?;
        self.read_response(reply, "updateMD", |_| Some(()))
    }

    /// Starts a RIP and returns its id. The call is made exactly once, because a file that is added
    /// twice is there twice.
    pub async fn update_files(
        &self,
        ie_pid: &str,
        master_pid: &str,
        changes: &[FileChange],
        reason: &str,
    ) -> RosettaResult<String> {
        let request = self.soap_request("dps:updateRepresentation", |xml| {
            xml.leaf("commit", &[], "true");
            xml.leaf("iePid", &[], ie_pid);
            xml.leaf("repPid", &[], master_pid);
            for change in changes {
                xml.element("representationContent", &[], |xml| {
                    write_change(xml, change)
                });
            }
            xml.leaf("submissionReason", &[], reason);
        });
        let reply = self.send_once(&request).await?;
        self.read_response(reply, "updateRepresentation", |response| {
            as_id(&response.value("return")?)
        })
    }

    /// Such as `Finished`, `In Process - Loading` or `In TA - Validation`.
    pub async fn rip_status(&self, rip_id: &str) -> RosettaResult<String> {
        let request = self.soap_request("dps:getRipStatus", |xml| xml.leaf("ripID", &[], rip_id));
        let reply = self.send_with_retries(&request, has_fault).await?;
        self.read_response(reply, "getRipStatus", |response| {
            Some(self.quote(&response.child("getRipStatus")?.content()))
        })
    }

    fn soap_request(
        &self,
        operation: &'static str,
        arguments: impl FnOnce(&mut Writer),
    ) -> RosettaRequest {
        let mut body = Vec::new();
        // Writing to memory cannot fail.
        let _ = writer::document(&mut body, |xml| {
            xml.element("soap:Envelope", NAMESPACES, |xml| {
                xml.element("soap:Body", &[], |xml| {
                    xml.element(operation, &[], arguments)
                });
            });
        });
        RosettaRequest {
            url: url_below(&self.settings.url, SERVICE),
            media_type: "text/xml; charset=utf-8",
            body: Some(String::from_utf8_lossy(&body).into_owned()),
        }
    }

    /// Passes the element `<operation>Response` to `read`, or returns what went wrong.
    fn read_response<T>(
        &self,
        reply: HttpReply,
        operation: &str,
        read: impl FnOnce(Node) -> Option<T>,
    ) -> RosettaResult<T> {
        if let Ok(document) = xml::parse(decode(&reply.body).trim_start())
            && let Some(body) = document.root_element().child("Body")
        {
            if let Some(fault) = body.child("Fault") {
                return Err(self.read_fault(fault));
            }
            if reply.status.is_success()
                && let Some(result) = body.child(&format!("{operation}Response")).and_then(read)
            {
                return Ok(result);
            }
        }
        self.check_status(reply)?;
        Err(RosettaError::Unclear(format!(
            "its reply to {operation} cannot be read"
        )))
    }

    fn read_fault(&self, fault: Node) -> RosettaError {
        let message = self.quote(&fault.value("faultstring").unwrap_or_default());
        let exception = fault
            .child("detail")
            .and_then(|detail| detail.elements().next());
        let name = exception.map_or("", NodeExt::name);
        let kind = match name {
            "UserAuthorizeException" => return self.login_error(message),
            "LockedIeException" => FaultKind::Locked,
            "NotInPermanentException" | "InvalidXmlException" | "IEWSException" => FaultKind::Other,
            // A fault that the service does not declare may come from halfway through the work.
            _ => return RosettaError::Unclear(format!("a SOAP fault, {message}")),
        };
        let message = format!("{message} ({name})");
        RosettaError::Fault { kind, message }
    }
}

/// A fault comes with the status 500, and asking again would only bring it again.
fn has_fault(reply: &HttpReply) -> bool {
    memchr::memmem::find(&reply.body, b"faultstring").is_some()
}

/// The elements are in the order of the service's schema.
fn write_change(xml: &mut Writer, change: &FileChange) {
    let (operation, old_pid, new_file) = match change {
        FileChange::Add(file) => ("ADD", None, Some(file)),
        FileChange::Replace(pid, file) => ("REPLACE", Some(pid), Some(file)),
        FileChange::Remove(pid) => ("REMOVE", Some(pid), None),
    };
    if let Some(file) = new_file {
        xml.element("fixity", &[], |xml| {
            xml.leaf("algorithmType", &[], "MD5");
            xml.leaf("value", &[], &file.md5);
        });
        xml.leaf("label", &[], &file.label);
        xml.leaf("newFile", &[], &file.path);
    }
    if let Some(pid) = old_pid {
        xml.leaf("oldFilePid", &[], pid);
    }
    xml.leaf("operation", &[], operation);
}
