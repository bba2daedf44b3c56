//! The stand-in's SOAP service for IEs.

use quick_xml::escape::escape;

use super::archive::{Archive, FileUpdate, Sip, md5_of, read_dc};
use crate::demo::Reply;
use crate::support::xml::{self, Node, NodeExt};

/// The name of the operation that a request's body calls.
pub fn operation_in(body: &str) -> Option<String> {
    let document = xml::parse(body).ok()?;
    Some(call_in(document.root_element())?.name().to_owned())
}

fn call_in<'a, 'input>(envelope: Node<'a, 'input>) -> Option<Node<'a, 'input>> {
    envelope.child("Body")?.elements().next()
}

/// Gives `None` for a request that is malformed.
pub fn answer(archive: &mut Archive, body: &str) -> Option<Reply> {
    let document = xml::parse(body).ok()?;
    let call = call_in(document.root_element())?;
    let operation = call.name();
    let respond = |content: &str| {
        envelope(&format!(
            "<dps:{operation}Response>{content}</dps:{operation}Response>"
        ))
    };
    if operation == "getRipStatus" {
        let index: usize = call.value("ripID")?.parse().ok()?;
        let status = archive.updates.get(index)?.status;
        return Some(respond(&format!("<getRipStatus>{status}</getRipStatus>")));
    }
    let ie_pid = call.value("iePid").or(call.value("PID"))?;
    let Some(index) = archive.ie_index(&ie_pid) else {
        return Some(fault("NotInPermanentException"));
    };
    let ie = &mut archive.sips[index];
    Some(match operation {
        "getIE" => respond(&format!("<getIE>{}</getIE>", escape(mets_of(ie)))),
        "manageIE" if ie.is_locked => respond("<manageIE><lockedBy>editor</lockedBy></manageIE>"),
        "manageIE" => respond("<manageIE/>"),
        _ if ie.is_locked => fault("LockedIeException"),
        "updateMD" => {
            ie.description = read_dc(call.child("metadata")?.child("content")?.text()?).ok()?;
            respond("")
        }
        "updateRepresentation" => {
            let update = read_update(call, ie_pid)?;
            ie.is_locked = true;
            archive.updates.push(update);
            respond(&format!("<return>{}</return>", archive.updates.len() - 1))
        }
        _ => return None,
    })
}

fn read_update(call: Node, ie_pid: String) -> Option<FileUpdate> {
    let mut update = FileUpdate {
        ie_pid,
        removed_pids: Vec::new(),
        new_files: Vec::new(),
        status: "In Process - Loading",
    };
    for change in call.all("representationContent") {
        let operation = change.value("operation")?;
        if operation != "ADD" {
            update.removed_pids.push(change.value("oldFilePid")?);
        }
        if operation != "REMOVE" {
            let path = change.child("newFile")?.text()?;
            update
                .new_files
                .push((path.into(), change.child("fixity")?.value("value")?));
        }
    }
    Some(update)
}

pub fn fault(exception: &str) -> Reply {
    let mut reply = envelope(&format!(
        "<s:Fault><faultstring>not now</faultstring><detail><dps:{exception}/></detail></s:Fault>"
    ));
    reply.status = 500;
    reply
}

fn envelope(content: &str) -> Reply {
    Reply::new(format!(
        "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/' \
         xmlns:dps='http://dps.exlibris.com/'><s:Body>{content}</s:Body></s:Envelope>"
    ))
}

fn mets_of(ie: &Sip) -> String {
    let master = dnx_section(
        "generalRepCharacteristics",
        &[("preservationType", "PRESERVATION_MASTER")],
    );
    let mut sections = format!("<amdSec ID='rep-amd'>{master}</amdSec>");
    let mut files = String::new();
    for (pid, (name, content)) in &ie.files {
        let general = dnx_section("generalFileCharacteristics", &[("fileOriginalName", name)]);
        let fixity = dnx_section(
            "fileFixity",
            &[("fixityType", "MD5"), ("fixityValue", &md5_of(content))],
        );
        sections += &format!("<amdSec ID='{pid}-amd'>{general}{fixity}</amdSec>");
        files += &format!("<file ID='{pid}' ADMID='{pid}-amd'/>");
    }
    let number = ie.number;
    format!(
        "<mets xmlns='http://www.loc.gov/METS/'>{sections}\
         <fileSec><fileGrp ID='REP{number}' ADMID='rep-amd'>{files}</fileGrp></fileSec></mets>"
    )
}

fn dnx_section(id: &str, keys: &[(&str, &str)]) -> String {
    let mut record = String::new();
    for (key, value) in keys {
        record += &format!("<key id='{key}'>{}</key>", escape(*value));
    }
    format!("<section id='{id}'><record>{record}</record></section>")
}
