//! The stand-in's SRU search. It finds parts of identifiers too, as the real one may.

use quick_xml::escape::escape;

use super::archive::Archive;
use crate::demo::{Reply, Request};
use crate::metadata::dublin_core::DC;

/// Fewer hits than any client asks for, so that it has to read several pages.
const PAGE_SIZE: usize = 5;

pub fn search(archive: &Archive, request: &Request) -> Option<Reply> {
    let terms: Vec<_> = request
        .argument("query")?
        .split('"')
        .skip(1)
        .step_by(2)
        .collect();
    let start: usize = request.argument("startRecord")?.parse().ok()?;
    let mut hits = Vec::new();
    for sip in archive.sips.iter().filter(|sip| sip.status == "FINISHED") {
        let identifiers = sip.values("identifier");
        if !identifiers
            .iter()
            .any(|it| terms.iter().any(|term| it.contains(term)))
        {
            continue;
        }
        let mut record = format!(
            "<dc:identifier xsi:type='PID'>{}</dc:identifier>",
            sip.ie_pid()
        );
        for identifier in identifiers {
            record += &format!("<dc:identifier>{}</dc:identifier>", escape(identifier));
        }
        hits.push(format!(
            "<record><recordData><dc:record>{record}</dc:record></recordData></record>"
        ));
    }
    let total = hits.len();
    let page: String = hits
        .into_iter()
        .skip(start.checked_sub(1)?)
        .take(PAGE_SIZE)
        .collect();
    Some(Reply::new(format!(
        "<searchRetrieveResponse xmlns='http://www.loc.gov/zing/srw/' xmlns:dc='{DC}' \
         xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'>\
         <numberOfRecords>{total}</numberOfRecords><records>{page}</records>\
         </searchRetrieveResponse>"
    )))
}
