//! The few questions that are put to the REST interface of DSpace 7 and later.

use serde_json::Value;
use url::Url;

use crate::config::Config;
use crate::http::{Connection, Priority};
use crate::oai::{self, Endpoint};
use crate::support::text::count;

/// The address of a REST route, such as `core/items/<uuid>`. The back end's address is the OAI-PMH
/// base URL without `/oai/<context>`, even where the front end has another host.
pub fn rest_url(endpoint: &Url, route: &str) -> Option<Url> {
    let (back_end, _context) = endpoint.path().rsplit_once("/oai/")?;
    endpoint.join(&format!("{back_end}/api/{route}")).ok()
}

/// Asks once, and returns `None` for any failure, since most repositories have no such interface.
async fn get_json(endpoint: &Endpoint, url: &Url, priority: Priority) -> Option<Value> {
    let mut connection = Connection::new(priority);
    let reply = endpoint.client.fetch(url, &mut connection).await.ok()?;
    let limit = endpoint.client.limits().max_reply_size;
    serde_json::from_slice(&oai::unpack(&reply.body, limit).ok()?).ok()
}

/// The handle of the item with this UUID.
pub async fn handle_of_item(endpoint: &Endpoint, config: &Config, id: &str) -> Option<String> {
    let route = format!("core/items/{id}");
    // A proxy may serve OAI-PMH at another place than the back end, which is then at its default.
    let default = config.endpoint.join(&format!("/server/api/{route}")).ok();
    let mut urls = Vec::from_iter(rest_url(&config.endpoint, &route));
    urls.extend(default);
    urls.dedup();
    for url in urls {
        if let Some(item) = get_json(endpoint, &url, Priority::Requested).await
            && let Some(handle) = item["handle"].as_str()
        {
            return Some(handle.to_owned());
        }
    }
    None
}

/// A warning if DSpace's own search finds more items than the `listed` records of OAI-PMH.
pub async fn warn_of_hidden_items(
    endpoint: &Endpoint,
    config: &Config,
    listed: u64,
) -> Option<String> {
    // The search counts the whole repository, and so says nothing about a set.
    if !config.sets.is_empty() {
        return None;
    }
    let url = rest_url(
        &config.endpoint,
        "discover/search/objects?dsoType=ITEM&size=1",
    )?;
    let found = get_json(endpoint, &url, Priority::Listing).await?;
    let total = found
        .pointer("/_embedded/searchResult/page/totalElements")
        .or(found.pointer("/page/totalElements"))?
        .as_u64()?;
    if total <= listed {
        return None;
    }
    Some(format!(
        "DSpace's search finds {}, but OAI-PMH lists {listed}, so {} cannot be harvested; ask the \
         repository's staff whether `dspace oai import` runs regularly, and whether the OAI \
         context in xoai.xml hides entity types other than Publication",
        count(total, "item"),
        total - listed,
    ))
}
