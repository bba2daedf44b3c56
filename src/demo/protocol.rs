//! The right reply to each of the six OAI-PMH verbs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::Timestamp;
use quick_xml::escape::escape;
use url::form_urlencoded;

use super::formats::{self, FORMATS};
use super::{Holdings, Item, Reply, Request, download};
use crate::oai::{Granularity, parse_datestamp};

/// The path of the endpoint.
pub const PATH: &str = "/oai/request";
const NAMESPACE: &str = "http://www.openarchives.org/OAI/2.0/";
/// Tokens have a space in them, so that a client must escape them.
const TOKEN_PREFIX: &str = "page ";

type Arguments = BTreeMap<String, String>;
/// A value, or an OAI-PMH error code.
type OrErrorCode<T> = Result<T, &'static str>;

impl Holdings {
    /// The reply of a server that does everything right, to a verb or to a request for a file.
    pub fn answer(&self, request: &Request) -> Reply {
        if request.path != PATH {
            return download::answer(self, request);
        }
        let verb = request.argument("verb").unwrap_or_default();
        let content = match verb {
            "Identify" => Ok(self.identify()),
            "ListMetadataFormats" => Ok(FORMATS.map(metadata_format).concat()),
            "ListSets" => Ok(self.sets()),
            "GetRecord" => self.get_record(&request.arguments),
            "ListRecords" | "ListIdentifiers" => self.list(request),
            _ => Err("badVerb"),
        };
        match content {
            Ok(content) => self.envelope(&format!("<{verb}>{content}</{verb}>")),
            Err(code) => self.error(code),
        }
    }

    /// An OAI-PMH response around `content`.
    pub fn envelope(&self, content: &str) -> Reply {
        let date = Granularity::Seconds.format(self.now());
        let xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?><OAI-PMH xmlns=\"{NAMESPACE}\">\
             <responseDate>{date}</responseDate>{content}</OAI-PMH>"
        );
        Reply::new(xml).header("Content-Type", "text/xml; charset=UTF-8")
    }

    /// An OAI-PMH response with this error code.
    pub fn error(&self, code: &str) -> Reply {
        self.envelope(&format!(
            r#"<error code="{code}">The request cannot be served.</error>"#
        ))
    }

    fn identify(&self) -> String {
        let origin = &self.origin;
        let granularity = if self.days_only {
            "YYYY-MM-DD"
        } else {
            "YYYY-MM-DDThh:mm:ssZ"
        };
        format!(
            "<repositoryName>Example University Repository</repositoryName>\
             <baseURL>{origin}{PATH}</baseURL>\
             <protocolVersion>2.0</protocolVersion>\
             <adminEmail>repository@example.org</adminEmail>\
             <earliestDatestamp>2020-01-01</earliestDatestamp>\
             <deletedRecord>transient</deletedRecord>\
             <granularity>{granularity}</granularity>"
        )
    }

    fn sets(&self) -> String {
        let sets: BTreeSet<_> = self.items.values().flat_map(|item| &item.sets).collect();
        sets.iter()
            .map(|set| format!("<set><setSpec>{set}</setSpec><setName>{set}</setName></set>"))
            .collect()
    }

    fn get_record(&self, arguments: &Arguments) -> OrErrorCode<String> {
        let (number, item) = self
            .items
            .iter()
            .find(|(_, item)| Some(&item.identifier) == arguments.get("identifier"))
            .ok_or("idDoesNotExist")?;
        Ok(self.record(prefix(arguments)?, *number, item))
    }

    /// One page of ListRecords or ListIdentifiers. A token holds the first request's arguments, the
    /// list's `size` and the number of the `next` item, so that the server need keep nothing.
    fn list(&self, request: &Request) -> OrErrorCode<String> {
        let mut arguments = match request.argument("resumptionToken") {
            Some(token) => read_token(token)?,
            None => request.arguments.clone(),
        };
        let prefix = prefix(&arguments)?;
        let dates = self.date_range(&arguments)?;
        let set = arguments.get("set");
        let number_in = |name| arguments.get(name)?.parse::<u64>().ok();
        let first = number_in("next");

        let mut rest = self.items.range(first.unwrap_or(0)..).filter(|(_, item)| {
            dates.contains(&item.datestamp)
                && set.is_none_or(|set| item.sets.contains(&set.as_str()))
        });
        let size = number_in("size").unwrap_or_else(|| rest.clone().count() as u64);
        let mut page = String::new();
        for (number, item) in rest.by_ref().take(self.page_size) {
            if request.is("ListRecords") {
                page += &self.record(prefix, *number, item);
            } else {
                page += &self.header(item);
            }
        }
        if page.is_empty() {
            return Err("noRecordsMatch");
        }

        let token = match rest.next() {
            // A list of one page has no token, and the last of several has an empty one.
            None if first.is_none() => return Ok(page),
            None => String::new(),
            Some((next, _)) => {
                arguments.insert("size".into(), size.to_string());
                arguments.insert("next".into(), next.to_string());
                write_token(&arguments)
            }
        };
        let token = escape(&token);
        Ok(format!(
            r#"{page}<resumptionToken completeListSize="{size}">{token}</resumptionToken>"#
        ))
    }

    /// The datestamps that `from` and `until` select. `until` includes its whole day or second.
    fn date_range(&self, arguments: &Arguments) -> OrErrorCode<Range<Timestamp>> {
        let is_day = |bound: &str| bound.len() == "YYYY-MM-DD".len();
        let from = arguments.get("from");
        let until = arguments.get("until");
        if self.days_only && !from.into_iter().chain(until).all(|bound| is_day(bound)) {
            return Err("badArgument");
        }
        let start = from.and_then(|from| parse_datestamp(from));
        let end = until.and_then(|until| {
            let granularity = if is_day(until) {
                Granularity::Days
            } else {
                Granularity::Seconds
            };
            Some(parse_datestamp(until)? + granularity.unit())
        });
        Ok(start.unwrap_or(Timestamp::MIN)..end.unwrap_or(Timestamp::MAX))
    }

    fn header(&self, item: &Item) -> String {
        let status = if item.deleted {
            r#" status="deleted""#
        } else {
            ""
        };
        let identifier = escape(&item.identifier);
        let granularity = if self.days_only {
            Granularity::Days
        } else {
            Granularity::Seconds
        };
        let datestamp = granularity.format(item.datestamp);
        let sets: String = item
            .sets
            .iter()
            .map(|set| format!("<setSpec>{set}</setSpec>"))
            .collect();
        format!(
            "<header{status}><identifier>{identifier}</identifier>\
             <datestamp>{datestamp}</datestamp>{sets}</header>"
        )
    }

    fn record(&self, prefix: &str, number: u64, item: &Item) -> String {
        let header = self.header(item);
        if item.deleted {
            return format!("<record>{header}</record>");
        }
        let metadata = formats::render(prefix, number, item, &self.origin);
        format!("<record>{header}<metadata>{metadata}</metadata></record>")
    }
}

fn metadata_format((prefix, namespace): (&str, &str)) -> String {
    format!(
        "<metadataFormat><metadataPrefix>{prefix}</metadataPrefix>\
         <metadataNamespace>{namespace}</metadataNamespace></metadataFormat>"
    )
}

fn prefix(arguments: &Arguments) -> OrErrorCode<&'static str> {
    let asked = arguments.get("metadataPrefix").ok_or("badArgument")?;
    FORMATS
        .into_iter()
        .map(|(prefix, _)| prefix)
        .find(|prefix| prefix == asked)
        .ok_or("cannotDisseminateFormat")
}

fn read_token(token: &str) -> OrErrorCode<Arguments> {
    let query = token
        .strip_prefix(TOKEN_PREFIX)
        .ok_or("badResumptionToken")?;
    Ok(form_urlencoded::parse(query.as_bytes())
        .into_owned()
        .collect())
}

fn write_token(arguments: &Arguments) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    format!("{TOKEN_PREFIX}{}", query.extend_pairs(arguments).finish())
}
