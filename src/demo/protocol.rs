//! The right reply to each request: the six verbs, and files with ranges.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use quick_xml::escape::escape;

use super::formats::{FORMATS, render};
use super::{Holdings, Item, Reply, Request, download};
use crate::oai::{Granularity, parse_datestamp};

pub const PATH: &str = "/oai/request";

type Arguments = BTreeMap<String, String>;
/// The content of the verb's element, or an error code.
type Answer = Result<String, &'static str>;

impl Holdings {
    pub fn answer(&self, request: &Request) -> Reply {
        let origin = &*self.origin;
        if request.path != PATH {
            return download::answer(self, request);
        }
        let (verb, arguments) = (
            request.argument("verb").unwrap_or_default(),
            &request.arguments,
        );
        let answer = match verb {
            "Identify" => Ok(self.identify(origin)),
            "ListMetadataFormats" => Ok(FORMATS.map(format).concat()),
            "ListSets" => Ok(self.sets()),
            "GetRecord" => self.get_record(arguments, origin),
            "ListRecords" | "ListIdentifiers" => {
                self.list(arguments, (verb == "ListRecords").then_some(origin))
            }
            _ => Err("badVerb"),
        };
        answer.map_or_else(
            |code| self.error(code),
            |answer| self.envelope(&format!("<{verb}>{answer}</{verb}>")),
        )
    }

    pub fn envelope(&self, content: &str) -> Reply {
        let (space, date) = (
            "http://www.openarchives.org/OAI/2.0/",
            Granularity::Seconds.format(self.now()),
        );
        let xml = format!(
            r#"<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="{space}"><responseDate>{date}</responseDate>{content}</OAI-PMH>"#
        );
        Reply::new(xml).header("Content-Type", "text/xml; charset=UTF-8")
    }

    pub fn error(&self, code: &str) -> Reply {
        self.envelope(&format!(
            r#"<error code="{code}">The request cannot be served.</error>"#
        ))
    }

    fn granularity(&self) -> Granularity {
        if self.days_only {
            Granularity::Days
        } else {
            Granularity::Seconds
        }
    }

    fn identify(&self, origin: &str) -> String {
        let granularity = if self.days_only {
            "YYYY-MM-DD"
        } else {
            "YYYY-MM-DDThh:mm:ssZ"
        };
        format!(
            "<repositoryName>Example University Repository</repositoryName><baseURL>{origin}{PATH}</baseURL>\
             <protocolVersion>2.0</protocolVersion><adminEmail>repository@example.org</adminEmail>\
             <earliestDatestamp>2020-01-01</earliestDatestamp><deletedRecord>transient</deletedRecord>\
             <granularity>{granularity}</granularity>"
        )
    }

    fn sets(&self) -> String {
        let sets: BTreeSet<_> = self.items.values().flat_map(|item| &item.sets).collect();
        sets.iter()
            .map(|set| format!("<set><setSpec>{set}</setSpec><setName>{set}</setName></set>"))
            .collect()
    }

    fn get_record(&self, arguments: &Arguments, origin: &str) -> Answer {
        let (number, item) = self
            .items
            .iter()
            .find(|(_, item)| Some(&item.identifier) == arguments.get("identifier"))
            .ok_or("idDoesNotExist")?;
        Ok(self.record(prefix(arguments)?, *number, item, origin))
    }

    /// A token is the first request's arguments and the place, so that the server keeps nothing.
    /// Without an `origin` for links, the list has headers only.
    fn list(&self, arguments: &Arguments, origin: Option<&str>) -> Answer {
        let mut arguments = match arguments.get("resumptionToken") {
            Some(token) => url::form_urlencoded::parse(
                token
                    .strip_prefix("page ")
                    .ok_or("badResumptionToken")?
                    .as_bytes(),
            )
            .into_owned()
            .collect(),
            None => arguments.clone(),
        };
        let (prefix, [set, from, until]) = (
            prefix(&arguments)?,
            ["set", "from", "until"].map(|name| arguments.get(name)),
        );
        if self.days_only
            && [from, until]
                .into_iter()
                .flatten()
                .any(|bound| bound.len() != 10)
        {
            return Err("badArgument");
        }
        let from = from
            .and_then(|from| parse_datestamp(from))
            .unwrap_or(Timestamp::MIN);
        let unit = |bound: &String| {
            if bound.len() == 10 {
                Granularity::Days
            } else {
                Granularity::Seconds
            }
            .unit()
        };
        let end = until
            .and_then(|until| Some(parse_datestamp(until)? + unit(until)))
            .unwrap_or(Timestamp::MAX);
        let is_selected = |(_, item): &(&u64, &Item)| {
            (from..end).contains(&item.datestamp)
                && set.is_none_or(|set| item.sets.contains(&&**set))
        };
        let [next, size] = ["next", "size"].map(|name| {
            arguments
                .get(name)
                .and_then(|number| number.parse::<u64>().ok())
        });
        let mut rest = self.items.range(next.unwrap_or(0)..).filter(is_selected);
        let size = size.unwrap_or_else(|| rest.clone().count() as u64);
        let entry = |(number, item): (&u64, _)| {
            origin.map_or_else(
                || self.header(item),
                |origin| self.record(prefix, *number, item, origin),
            )
        };
        let page: String = rest.by_ref().take(self.page_size).map(entry).collect();
        let token = match rest.next().map(|(number, _)| *number) {
            _ if page.is_empty() => return Err("noRecordsMatch"),
            None if next.is_none() => return Ok(page),
            None => String::new(),
            Some(next) => {
                arguments.extend([
                    ("size".into(), size.to_string()),
                    ("next".into(), next.to_string()),
                ]);
                format!(
                    "page {}",
                    url::form_urlencoded::Serializer::new(String::new())
                        .extend_pairs(&arguments)
                        .finish()
                )
            }
        };
        Ok(format!(
            r#"{page}<resumptionToken completeListSize="{size}">{}</resumptionToken>"#,
            escape(&token)
        ))
    }

    fn header(&self, item: &Item) -> String {
        let status = if item.deleted {
            r#" status="deleted""#
        } else {
            ""
        };
        let (identifier, datestamp) = (
            escape(&item.identifier),
            self.granularity().format(item.datestamp),
        );
        let sets: String = item
            .sets
            .iter()
            .map(|set| format!("<setSpec>{set}</setSpec>"))
            .collect();
        format!(
            "<header{status}><identifier>{identifier}</identifier><datestamp>{datestamp}</datestamp>{sets}</header>"
        )
    }

    fn record(&self, prefix: &str, number: u64, item: &Item, origin: &str) -> String {
        match item.deleted {
            true => format!("<record>{}</record>", self.header(item)),
            false => format!(
                "<record>{}<metadata>{}</metadata></record>",
                self.header(item),
                render(prefix, number, item, origin)
            ),
        }
    }
}

fn format((prefix, space): (&str, &str)) -> String {
    format!(
        "<metadataFormat><metadataPrefix>{prefix}</metadataPrefix><metadataNamespace>{space}</metadataNamespace></metadataFormat>"
    )
}

fn prefix(arguments: &Arguments) -> Result<&'static str, &'static str> {
    let asked = arguments.get("metadataPrefix").ok_or("badArgument")?;
    FORMATS
        .into_iter()
        .map(|(prefix, _)| prefix)
        .find(|prefix| prefix == asked)
        .ok_or("cannotDisseminateFormat")
}
