//! From the elements of a config to typed values.

use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use jiff::tz::TimeZone;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use sha2::{Digest, Sha256};
use url::Url;

use super::folder::read_small;
use super::packaging::check_bag_info;
use super::schema::{Setting, Source, Value};
use super::{
    AccessLevel, Config, ConfigError, Credentials, Filing, Intervals, Limits, Mapping, Packaging,
    Rewrite, Rights, Schedule, Transport,
};
use crate::support::units::{parse_duration, parse_size};
use crate::support::{text, xml};

type Result<T> = std::result::Result<T, ConfigError>;

const DAY: Duration = Duration::from_secs(86_400);

/// Reads the config `text`. Files that it names are relative to `path`.
pub fn parse(id: &str, path: &Path, text: &str) -> Result<Config> {
    // XML allows nothing before its declaration, but editors put blank lines there.
    let blank = text.len() - text.trim_start().len();
    let text = match text[blank..]
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split_once("?>"))
    {
        Some((declaration, rest)) => [
            &text[..blank],
            &declaration.replace(|c| c != '\n', ""),
            rest,
        ]
        .concat(),
        None => text.to_owned(),
    };
    let source = Source { path, text: &text };
    let document = source.parse()?;
    let root = Setting {
        source,
        node: document.root_element(),
    };
    let (downloads, package) = (root.one("downloads"), root.one("package"));
    Ok(Config {
        id: id.to_owned(),
        digest: hex::encode(Sha256::digest(&text)),
        endpoint: base_url(root)?,
        target_name: optional_text(root, "targetName"),
        group: optional_text(root, "group"),
        prefixes: words(root, "metadataPrefix")?,
        sets: words(root, "set")?,
        key: root
            .one("key")
            .map(|key| key.text().choice())
            .transpose()?
            .unwrap_or_default(),
        mapping: mapping(root)?,
        schedule: schedule(root)?,
        intervals: intervals(root.one("intervals"))?,
        transport: transport(root)?,
        rewrites: root.all("rewrite").map(rewrite).collect::<Result<_>>()?,
        fixity_waived: attribute(downloads, "fixity", |value| {
            value.among(&["required", "waived"])
        })? == Some(1),
        size_ignored: root
            .one("announcedSize")
            .map(|size| size.text().among(&["checked", "ignored"]))
            .transpose()?
            == Some(1),
        default_license: root
            .one("defaultLicense")
            .map(|license| license.text().word())
            .transpose()?,
        rights: rights(root)?,
        packaging: Packaging {
            format: attribute(package, "format", Value::choice)?.unwrap_or_default(),
            file_names: attribute(package, "fileNames", Value::choice)?.unwrap_or_default(),
            bag_info: root.all("bagInfo").map(bag_info).collect::<Result<_>>()?,
        },
        filing: filing(package)?,
    })
}

/// The config that names only this endpoint.
pub fn plain(id: &str, endpoint: &Url) -> Result<Config> {
    parse(
        id,
        Path::new(id),
        &super::ConfigTemplate::new(endpoint.clone()).to_xml(),
    )
}

/// Reads an endpoint's URL. The arguments of a pasted OAI-PMH request are dropped.
pub fn parse_endpoint(text: &str) -> std::result::Result<Url, String> {
    let mut url = http_url(text)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("the URL is written into every package, so put the login into <credentials file=\"…\"/>".into());
    }
    let is_protocol = |pair: &&str| {
        let name = pair.split('=').next().unwrap_or_default();
        [
            "",
            "verb",
            "metadataPrefix",
            "set",
            "from",
            "until",
            "identifier",
            "resumptionToken",
        ]
        .contains(&name)
    };
    let own = url
        .query()
        .unwrap_or_default()
        .split('&')
        .filter(|pair| !is_protocol(pair))
        .collect::<Vec<_>>()
        .join("&");
    url.set_query(Some(&*own).filter(|own| !own.is_empty()));
    url.set_fragment(None);
    Ok(url)
}

fn http_url(text: &str) -> std::result::Result<Url, String> {
    let url = Url::parse(text.trim())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| "write a whole URL that starts with https:// or http://".into())
}

fn base_url(root: Setting) -> Result<Url> {
    match (root.one("primarySeedURL"), root.one("baseURL")) {
        (Some(url), None) | (None, Some(url)) => url.text().read(|text| {
            let narrows = |url: Url| {
                url.query_pairs()
                    .any(|(name, _)| name == "set" || name == "metadataPrefix")
            };
            if http_url(text).is_ok_and(narrows) {
                return Err(
                    "end the URL before the `?`, and use <set> and <metadataPrefix>".into(),
                );
            }
            parse_endpoint(text)
        }),
        (Some(_), Some(second)) => {
            Err(second.error("<baseURL> and <primarySeedURL> mean the same", "keep one"))
        }
        (None, None) => Err(root.error(
            "the endpoint is missing",
            "add <baseURL>https://…/oai/request</baseURL>",
        )),
    }
}

fn attribute<'a, T>(
    setting: Option<Setting<'a>>,
    name: &'static str,
    read: impl FnOnce(&Value<'a>) -> Result<T>,
) -> Result<Option<T>> {
    setting
        .and_then(|setting| setting.attribute(name))
        .map(|value| read(&value))
        .transpose()
}

/// The archive's `harvest.xml` leaves these empty where it has no value.
fn optional_text(root: Setting, name: &'static str) -> Option<String> {
    root.one(name)
        .map(|setting| setting.text().text)
        .filter(|text| !text.is_empty())
}

fn words(root: Setting, name: &'static str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    for setting in root.all(name) {
        let word = setting.text().word()?;
        if !words.contains(&word) {
            words.push(word);
        }
    }
    Ok(words)
}

fn number<T: FromStr + PartialOrd + std::fmt::Display>(
    value: &Value,
    range: RangeInclusive<T>,
) -> Result<T> {
    value.read(|text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("write a number from {} to {}", range.start(), range.end()))
    })
}

fn duration(value: &Value) -> Result<Duration> {
    value.read(parse_duration)
}

fn positive_duration(value: &Value) -> Result<Duration> {
    value.read(|text| {
        Some(parse_duration(text)?)
            .filter(|time| !time.is_zero())
            .ok_or("it must be above 0".into())
    })
}

fn mapping(root: Setting) -> Result<Mapping> {
    let paths = |name| -> Result<Vec<_>> {
        root.all("mapping")
            .filter_map(|rule| rule.attribute(name))
            .map(|path| path.read(xml::Path::parse))
            .collect()
    };
    Ok(Mapping {
        identifier: paths("identifier")?,
        title: paths("title")?,
        license: paths("license")?,
        files: paths("files")?,
        content_bundles: words(root, "contentBundle")?,
        ignored_bundles: words(root, "ignoreBundle")?,
        accepted_licenses: license_texts(root, "accept")?,
        refused_licenses: license_texts(root, "refuse")?,
    })
}

/// The texts in this attribute of every `<licenseText>`, in lower case.
fn license_texts(root: Setting, name: &'static str) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for setting in root.all("licenseText") {
        if setting.attribute("accept").is_some() == setting.attribute("refuse").is_some() {
            let problem = "<licenseText> needs either `accept` or `refuse`";
            return Err(setting.error(problem, "give exactly one of the two"));
        }
        if let Some(value) = setting.attribute(name) {
            texts.push(value.word()?.to_lowercase());
        }
    }
    Ok(texts)
}

fn schedule(root: Setting) -> Result<Schedule> {
    let setting = root.one("schedule");
    let zone = attribute(setting, "timezone", |zone| {
        zone.read(|name| {
            TimeZone::get(name)
                .map_err(|_| "write a zone that tzdata knows, such as Europe/Berlin".into())
        })
    })?;
    let zone = zone.unwrap_or_else(TimeZone::system);
    match setting {
        Some(setting) => setting.text().read(|line| Schedule::parse(line, zone)),
        None => Schedule::parse("30 2 * * *", zone)
            .map_err(|advice| root.error("there is no schedule", &advice)),
    }
}

fn intervals(setting: Option<Setting>) -> Result<Intervals> {
    let audit = |value: &Value| {
        (!value.text.eq_ignore_ascii_case("never"))
            .then(|| positive_duration(value))
            .transpose()
    };
    Ok(Intervals {
        overlap: attribute(setting, "overlap", duration)?.unwrap_or(3 * DAY),
        audit: attribute(setting, "audit", audit)?.unwrap_or(Some(7 * DAY)),
        restricted: attribute(setting, "restricted", positive_duration)?.unwrap_or(7 * DAY),
    })
}

fn limits(setting: Option<Setting>) -> Result<Limits> {
    let default = Limits::default();
    let size = |name| attribute(setting, name, |value| value.read(parse_size));
    let rate = attribute(setting, "requestsPerSecond", |value| {
        number(value, 0.001..=1e9)
    })?;
    Ok(Limits {
        spacing: rate.map_or(default.spacing, |rate| Duration::from_secs_f64(1.0 / rate)),
        connections: attribute(setting, "connections", |value| number(value, 1..=64))?
            .unwrap_or(default.connections),
        retries: attribute(setting, "retries", |value| number(value, 0..=100))?
            .unwrap_or(default.retries),
        retry_delay: attribute(setting, "retryDelay", duration)?.unwrap_or(default.retry_delay),
        timeout: attribute(setting, "timeout", positive_duration)?.unwrap_or(default.timeout),
        max_retry_after: attribute(setting, "maxRetryAfter", duration)?
            .unwrap_or(default.max_retry_after),
        max_file_size: size("maxFileSize")?.unwrap_or(default.max_file_size),
        max_reply_size: size("maxReplySize")?.unwrap_or(default.max_reply_size),
        min_free_space: size("minFreeSpace")?.unwrap_or(default.min_free_space),
    })
}

fn transport(root: Setting) -> Result<Transport> {
    let contact = |text: &str| {
        let valid = text.contains('@') && text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        if valid {
            Ok(text.to_owned())
        } else {
            Err("write an e-mail address in ASCII".into())
        }
    };
    let host = |text: &str| {
        let host = url::Host::parse(text).or_else(|_| url::Host::parse(&format!("[{text}]")));
        let host = host
            .ok()
            .filter(|_| !text.contains('*'))
            .map(|host| host.to_string());
        host.ok_or_else(|| "write one host name or address, without scheme, port or path".into())
    };
    let escaping = root
        .one("tokenEscaping")
        .map(|setting| setting.text().among(&["full", "minimal"]))
        .transpose()?;
    Ok(Transport {
        limits: limits(root.one("limits"))?,
        contact: root
            .one("contact")
            .map(|setting| setting.text().read(contact))
            .transpose()?,
        allowed_hosts: root
            .all("allowHost")
            .map(|setting| setting.text().read(host))
            .collect::<Result<_>>()?,
        listed_hosts_only: attribute(root.one("downloads"), "hosts", |value| {
            value.among(&["public", "listed"])
        })? == Some(1),
        credentials: root.one("credentials").map(credentials).transpose()?,
        proxy: root
            .one("proxy")
            .map(|setting| setting.text().read(http_url))
            .transpose()?,
        certificates: root
            .all("caCertificate")
            .map(certificates)
            .collect::<Result<Vec<_>>>()?
            .concat(),
        minimal_escaping: escaping == Some(1),
    })
}

fn named_file<T>(
    setting: Setting,
    parse: impl FnOnce(&[u8]) -> Option<T>,
    form: &str,
) -> Result<T> {
    let folder = setting.source.path.parent().unwrap_or(Path::new(""));
    setting.required("file")?.read(|name| {
        let bytes = read_small(&folder.join(name))
            .map_err(|error| format!("it cannot be read: {error}"))?;
        parse(&bytes).ok_or_else(|| format!("it must hold {form}"))
    })
}

fn credentials(setting: Setting) -> Result<Credentials> {
    let form = "one line: `user:password`, or a header such as `Authorization: Bearer …`";
    named_file(
        setting,
        |bytes| Credentials::parse(&text::decode(bytes)),
        form,
    )
}

fn certificates(setting: Setting) -> Result<Vec<CertificateDer<'static>>> {
    let parse = |bytes: &[u8]| {
        let pem = text::decode(bytes);
        let all: Vec<_> = CertificateDer::pem_slice_iter(pem.as_bytes())
            .map(|one| one.ok())
            .collect::<Option<_>>()?;
        let (usable, _) = rustls::RootCertStore::empty().add_parsable_certificates(all.clone());
        (usable > 0).then_some(all)
    };
    named_file(
        setting,
        parse,
        "a certificate in PEM form (-----BEGIN CERTIFICATE-----)",
    )
}

fn rewrite(setting: Setting) -> Result<Rewrite> {
    let to = setting.required("to")?.text;
    match (setting.attribute("from"), setting.attribute("pattern")) {
        (Some(from), None) => Ok(Rewrite::Prefix {
            from: from.word()?,
            to,
        }),
        (None, Some(pattern)) => {
            let pattern = pattern.read(|text| {
                let reason = |error: regex::Error| {
                    error
                        .to_string()
                        .lines()
                        .last()
                        .unwrap_or_default()
                        .to_owned()
                };
                regex::Regex::new(text)
                    .map_err(|error| format!("write a regular expression ({})", reason(error)))
            })?;
            Ok(Rewrite::Pattern { pattern, to })
        }
        _ => Err(setting.error(
            "<rewrite> needs either `from` or `pattern`",
            "give exactly one of the two",
        )),
    }
}

fn rights(root: Setting) -> Result<Rights> {
    let word = |name| attribute(root.one("rights"), name, Value::word);
    let level = |setting: Setting| {
        Ok(AccessLevel {
            from: setting.required("from")?.word()?,
            to: attribute(Some(setting), "to", Value::word)?,
            policy: attribute(Some(setting), "policy", Value::word)?,
        })
    };
    Ok(Rights {
        access_rights: word("accessRights")?,
        access_policy: word("accessPolicy")?,
        archiving_right: word("archivingRight")?,
        agreement: word("agreement")?,
        levels: root.all("accessLevel").map(level).collect::<Result<_>>()?,
    })
}

fn bag_info(setting: Setting) -> Result<(String, String)> {
    let name = setting
        .required("name")?
        .read(|name| check_bag_info(name).map(|()| name.to_owned()))?;
    Ok((name, setting.text().word()?))
}

fn filing(package: Option<Setting>) -> Result<Filing> {
    let word = |name| attribute(package, name, Value::word);
    let collection = word("collection")?.unwrap_or_default();
    Ok(Filing {
        entity_type: word("entityType")?,
        user_defined: [
            word("userDefinedA")?,
            word("userDefinedB")?,
            word("userDefinedC")?,
        ],
        collection: collection
            .split('/')
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(settings: &str) -> Result<Config> {
        let text = format!(
            "\n<?xml version='1.0'?><harvest><baseURL>http://a.test/oai</baseURL>\n{settings}</harvest>"
        );
        parse("a", Path::new("a.xml"), &text)
    }

    #[test]
    fn each_mistake_is_named_with_its_line_and_a_cure() {
        for (settings, message) in [
            (
                "<shedule/>",
                "unknown setting <shedule>; did you mean <schedule>?",
            ),
            (
                "<limits conections='2'/>",
                "unknown attribute `conections` of <limits>; did you mean `connections`?",
            ),
            (
                "<timeout>2s</timeout>",
                "unknown setting <timeout>; it is an attribute: <limits timeout=\"…\"/>",
            ),
            (
                "<key>handel</key>",
                "key cannot be `handel`; did you mean `handle`?",
            ),
            (
                "<limits connections='0'/>",
                "connections cannot be `0`; write a number from 1 to 64",
            ),
            (
                "<key>doi</key><key>urn</key>",
                "<key> is there twice; keep one",
            ),
            ("<set> </set>", "set is empty; fill it in or remove it"),
            (
                "<rewrite to='b'/>",
                "<rewrite> needs either `from` or `pattern`; give exactly one of the two",
            ),
            (
                "<package>tib</package>",
                "stray text in <package>; put it into an attribute, a setting or a <!-- comment -->",
            ),
            (
                "<group>R & D</group>",
                "not well-formed XML: malformed entity reference at 3:10; write & as &amp;",
            ),
        ] {
            let error = config(settings).unwrap_err();
            assert_eq!(error.to_string(), format!("a.xml:3: {message}"));
            assert!(error.render().contains(settings), "{}", error.render());
        }
    }

    #[test]
    fn letter_case_and_stray_spaces_do_not_matter() {
        let config =
            config("<KEY> Doi </KEY><Limits CONNECTIONS=' 3 '/><allowHost>Files.Test</allowHost>")
                .unwrap();
        assert_eq!(config.key, super::super::KeyKind::Doi);
        assert_eq!(config.transport.limits.connections, 3);
        assert_eq!(config.transport.allowed_hosts, ["files.test"]);
    }

    #[test]
    fn a_password_in_the_url_is_refused_and_not_shown() {
        let text = "<harvest><baseURL>https://me:hush@a.test/oai</baseURL></harvest>";
        let message = parse("a", Path::new("a.xml"), text).unwrap_err().render();
        assert!(
            message.contains("<credentials") && !message.contains("hush"),
            "{message}"
        );
    }

    #[test]
    fn access_levels_map_to_the_archives_words() {
        let rights = "<rights accessRights='closed' accessPolicy='AR_STAFF'/>\
            <accessLevel from='openaccess' to='public' policy='AR_EVERYONE'/>";
        let rights = config(rights).unwrap().rights;
        assert_eq!(
            rights.access(Some("info:eu-repo/semantics/openAccess")),
            (Some("public"), Some("AR_EVERYONE"))
        );
        assert_eq!(
            rights.access(Some("embargoedAccess")),
            (Some("embargoedAccess"), Some("AR_STAFF"))
        );
        assert_eq!(rights.access(None), (Some("closed"), Some("AR_STAFF")));
    }

    #[test]
    fn the_shipped_configs_are_valid() {
        let reference = include_str!("../../../harvest-configs/reference.xml.example");
        assert_eq!(
            parse("a", Path::new("a.xml"), reference)
                .unwrap()
                .rewrites
                .len(),
            2
        );
        let hannover = include_str!("../../../harvest-configs/uni-hannover.xml");
        assert_eq!(
            parse("a", Path::new("a.xml"), hannover)
                .unwrap()
                .endpoint
                .host_str(),
            Some("repo.uni-hannover.de")
        );
    }
}
