//! `oai2sip add`.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Serialize;
use url::Url;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, note, say};
use super::{check, runtime, sample};
use crate::config::{self, ConfigTemplate, KeyKind};
use crate::harvest::{SampleReport, Sampler, discover};
use crate::http::Hosts;
use crate::oai::Endpoint;
use crate::support::text::printable;

/// Probe a repository and write a config for it
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The OAI-PMH endpoint, or the repository's home page
    url: String,
    /// The repository's id, which names its config and its output folder [default: from the host's name]
    #[arg(long, value_name = "REPO")]
    name: Option<String>,
    /// Harvest only this set; may be given several times
    #[arg(long = "set", value_name = "SET")]
    sets: Vec<String>,
    /// An e-mail address at which the repository's staff can reach you
    #[arg(long, value_name = "ADDRESS")]
    contact: Option<String>,
    /// Print the config instead of writing it where a running daemon would start on it
    #[arg(long)]
    dry_run: bool,
}

#[derive(Serialize)]
struct Added<'a> {
    repository: &'a str,
    /// `None` in a dry run.
    path: Option<&'a PathBuf>,
    config: &'a str,
    endpoint: &'a Url,
    name: Option<&'a String>,
    prefixes: &'a [String],
    key: &'static str,
    sample: &'a SampleReport,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    let given = if args.url.contains("://") {
        args.url.trim().into()
    } else {
        format!("https://{}", args.url.trim())
    };
    let endpoint = config::parse_endpoint(&given)
        .map_err(|advice| UsageError(format!("the URL cannot be used: {advice}")))?;
    let id = args.name.unwrap_or_else(|| name_for(&endpoint));
    config::check_id(&id)
        .map_err(|advice| UsageError(format!("--name cannot be `{id}`: {advice}")))?;
    let (path, others) = (
        folders.configs.join(format!("{id}.xml")),
        folders.config_files()?,
    );
    if let Some(taken) = others
        .iter()
        .find(|other| other.id.eq_ignore_ascii_case(&id) && !args.dry_run)
    {
        Err(UsageError(format!(
            "{} exists and is never overwritten; edit it, or choose another --name",
            taken.path.display()
        )))?;
    }
    // A pasted request for one set means that set.
    let pasted = Url::parse(&given)?
        .query_pairs()
        .filter(|(name, _)| name == "set")
        .map(|(_, set)| set.into())
        .collect();
    let mut template = ConfigTemplate {
        sets: [args.sets, pasted].concat(),
        contact: args.contact,
        ..ConfigTemplate::new(endpoint)
    };
    let sample = runtime::block_on(probe(&id, &mut template))?;
    let text = template.to_xml();
    config::parse(&id, &path, &text)?;
    for other in others.iter().filter(|other| {
        other
            .load()
            .is_ok_and(|config| config.endpoint == template.endpoint)
    }) {
        note(format_args!(
            "warning: {} harvests the same endpoint; a record that both list is packaged twice",
            other.id
        ));
    }
    if !args.dry_run {
        write(&path, &text).with_context(|| {
            format!(
                "cannot write {} (if the folder is the service's, use sudo)",
                path.display()
            )
        })?;
    }
    let ConfigTemplate {
        endpoint,
        name,
        prefixes,
        key,
        ..
    } = &template;
    if json {
        let path = Some(&path).filter(|_| !args.dry_run);
        output::json(&Added {
            repository: &id,
            path,
            config: &text,
            endpoint,
            name: name.as_ref(),
            prefixes,
            key: key.name(),
            sample: &sample,
        })?;
    } else if args.dry_run {
        say!("{}", text.trim_end())?;
    } else {
        say!(
            "{}\n  Endpoint    {endpoint}",
            printable(name.as_deref().unwrap_or(&id))
        )?;
        let consent = if *key == KeyKind::Handle {
            ""
        } else {
            ", as the records have no handles; that needs the archive's consent"
        };
        say!("  Key         {}{consent}", key.name())?;
        sample::print(&sample, prefixes)?;
        say!("Wrote {}.", path.display())?;
        say!(
            "Fill in its rights, then try `oai2sip harvest {id} --limit 5`. A running daemon starts on it within seconds."
        )?;
    }
    Ok(Exit::Done)
}

/// Finds the endpoint, and fills in what it tells.
async fn probe(id: &str, template: &mut ConfigTemplate) -> Result<SampleReport> {
    let (hosts, read) = (Hosts::default(), |template: &ConfigTemplate| {
        config::parse(id, Path::new(id), &template.to_xml())
    });
    let identity;
    (template.endpoint, identity) = discover(
        read(template).map_err(|error| UsageError(error.to_string()))?,
        &hosts,
    )
    .await?;
    template.name = identity.name;
    let config = Arc::new(read(template)?);
    let endpoint = Endpoint::new(&config, &hosts)?;
    check::check_sets(&endpoint, &template.sets).await?;
    let mut sampler = Sampler::new(&endpoint, config);
    template.prefixes = sampler.choose_formats().await?;
    template.key = sampler
        .forecast(&template.prefixes, template.key)
        .await?
        .best_key;
    sampler.forecast(&template.prefixes, template.key).await
}

fn name_for(url: &Url) -> String {
    let host = url
        .host_str()
        .unwrap_or_default()
        .trim_start_matches("www.");
    host.split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-")
}

/// A daemon never sees half of it, and can read it whatever the operator's umask.
fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file()
        .set_permissions(Permissions::from_mode(0o644))?;
    file.as_file().sync_all()?;
    Ok(file.persist_noclobber(path).map(drop)?)
}
