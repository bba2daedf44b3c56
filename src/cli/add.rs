//! `oai2sip add`.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use url::Url;

use super::check::overlap_warnings;
use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note_about, say};
use super::{online, runtime, sample};
use crate::config::{self, ConfigTemplate, KeyKind};
use crate::daemon;
use crate::harvest::{SampleReport, Sampler, discover};
use crate::http::Hosts;
use crate::oai::Endpoint;
use crate::support::text::printable;

/// Probe a repository and write a config for it
#[derive(Debug, clap::Args)]
pub struct AddArgs {
    /// The OAI-PMH endpoint, or the repository's home page
    url: String,
    /// The repository's id, which names its config and its output folder [default: from the host's
    /// name]
    #[arg(long, value_name = "REPO")]
    name: Option<String>,
    /// Harvest only this set; may be given several times
    #[arg(long = "set", value_name = "SET")]
    sets: Vec<String>,
    /// An e-mail address at which the repository's staff can reach you
    #[arg(long, value_name = "ADDRESS")]
    contact: Option<String>,
    /// Only print the config, so that you can edit it before a running daemon starts to harvest
    #[arg(long)]
    dry_run: bool,
}

#[derive(Serialize)]
struct AddedConfig<'a> {
    repository: &'a str,
    /// `None` in a dry run.
    path: Option<&'a Path>,
    config: &'a str,
    endpoint: &'a Url,
    name: Option<&'a String>,
    prefixes: &'a [String],
    key: &'static str,
    sample: &'a SampleReport,
}

/// Probes the repository, and writes or prints its config.
pub fn run(args: AddArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let mut template = template_for(&args)?;
    let id = args.name.unwrap_or_else(|| id_for(&template.endpoint));
    config::check_id(&id)
        .map_err(|advice| UsageError(format!("--name cannot be `{id}`: {advice}")))?;
    let others = folders.config_files()?;
    let namesake = others.iter().find(|file| file.id.eq_ignore_ascii_case(&id));
    if let Some(namesake) = namesake
        && !args.dry_run
    {
        bail!(UsageError(format!(
            "{} exists and is never overwritten; edit it, or choose another --name",
            namesake.path.display()
        )));
    }

    let sample = runtime::block_on(probe(&id, &mut template))?;
    let path = folders.configs.join(format!("{id}.xml"));
    let text = template.to_xml();
    let config = config::parse(&id, &path, &text)?;
    for warning in overlap_warnings(&config, &others) {
        note_about(&id, "warning", &warning);
    }
    if !args.dry_run {
        write(&path, &text).with_context(|| {
            let path = path.display();
            format!("cannot write {path} (if the folder is the service's, use sudo)")
        })?;
    }

    match format {
        OutputFormat::Json => output::json(&AddedConfig {
            repository: &id,
            path: (!args.dry_run).then_some(&path),
            config: &text,
            endpoint: &template.endpoint,
            name: template.name.as_ref(),
            prefixes: &template.prefixes,
            key: template.key.name(),
            sample: &sample,
        })?,
        OutputFormat::Text if args.dry_run => say!("{}", text.trim_end())?,
        OutputFormat::Text => print(&id, &path, &template, &sample)?,
    }
    if !args.dry_run && daemon::is_running(&folders.state) {
        let warning = "a daemon is running and starts on this config within seconds, and packages \
                       get only the rights that it has by then; to edit a config first, use --dry-run";
        note_about(&id, "warning", warning);
    }
    Ok(Exit::Done)
}

/// A template with what the command line says.
fn template_for(args: &AddArgs) -> Result<ConfigTemplate> {
    let mut url = args.url.trim().to_owned();
    if !url.contains("://") {
        url.insert_str(0, "https://");
    }
    let endpoint = config::parse_endpoint(&url)
        .map_err(|advice| UsageError(format!("the URL cannot be used: {advice}")))?;
    let mut template = ConfigTemplate::new(endpoint);
    template.contact = args.contact.clone();
    template.sets = args.sets.clone();
    // A pasted request for one set means that set.
    for (name, value) in Url::parse(&url)?.query_pairs() {
        if name == "set" {
            template.sets.push(value.into());
        }
    }
    Ok(template)
}

/// An id from the host's name, such as `repo-example-org`.
fn id_for(url: &Url) -> String {
    let host = url.host_str().unwrap_or_default();
    host.trim_start_matches("www.")
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-")
}

/// Finds the endpoint, and fills in its name, its best formats and its best key.
async fn probe(id: &str, template: &mut ConfigTemplate) -> Result<SampleReport> {
    let hosts = Hosts::default();
    let to_config =
        |template: &ConfigTemplate| config::parse(id, Path::new(id), &template.to_xml());
    let as_given = to_config(template).map_err(|error| UsageError(error.to_string()))?;
    let (url, identity) = discover(as_given, &hosts).await?;
    template.endpoint = url;
    template.name = identity.name;

    let config = Arc::new(to_config(template)?);
    let endpoint = Endpoint::new(&config, &hosts)?;
    online::check_sets(&endpoint, &template.sets).await?;
    let mut sampler = Sampler::new(&endpoint, config);
    template.prefixes = sampler.choose_formats().await?;
    // The sample is judged twice, because its figures depend on the key.
    let with_default_key = sampler.report(&template.prefixes, template.key).await?;
    template.key = with_default_key.best_key;
    sampler.report(&template.prefixes, template.key).await
}

/// Writes the config so that a daemon never sees half of it, and can read it whatever the umask.
fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file()
        .set_permissions(Permissions::from_mode(0o644))?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    Ok(())
}

fn print(
    id: &str,
    path: &Path,
    template: &ConfigTemplate,
    report: &SampleReport,
) -> io::Result<()> {
    say!("{}", printable(template.name.as_deref().unwrap_or(id)))?;
    say!("  Endpoint    {}", template.endpoint)?;
    let remark = match template.key {
        KeyKind::Handle => "",
        _ => ", as the records have no handles; that needs the archive's consent",
    };
    say!("  Key         {}{remark}", template.key.name())?;
    sample::print(report, &template.prefixes)?;
    say!("Wrote {}.", path.display())?;
    say!("Fill in its rights, then try `oai2sip harvest {id} --limit 5`.")
}
