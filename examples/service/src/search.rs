//! `POST /search` takes `{"query": [bytes], "k": 10, "miss": 1e-6}`, of which only the query is
//! needed. Its bytes are packed as NumPy packs them.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::post;
use axum::{Json, Router};
use holofn::bits::{BitOrder, BitVector};
use holofn::hdc::{Found, Id, Memory, Search};
use serde_json::{Value, json};

use crate::refusal::{Refusal, refuse};

const MAX_K: usize = 1000;

/// The route that searches `memory`.
pub fn search_router(memory: Memory) -> Router {
    Router::new().route("/search", post(search)).with_state(Arc::new(memory))
}

// A search takes milliseconds, so it leaves the executor. Any number can run at once.
async fn search(
    State(memory): State<Arc<Memory>>,
    Json(request): Json<Value>,
) -> Result<Json<Value>, Refusal> {
    let field = |name: &str, default: Value| request.get(name).cloned().unwrap_or(default);
    let bytes: Vec<u8> = serde_json::from_value(field("query", Value::Null))
        .map_err(|_| refuse("query must be a list of bytes"))?;
    let k = serde_json::from_value(field("k", 10.into())).ok().filter(|&k| k <= MAX_K);
    let k = k.ok_or_else(|| refuse(format!("k must be a whole number up to {MAX_K}")))?;
    let miss = field("miss", 0.into()).as_f64().ok_or_else(|| refuse("miss must be a number"))?;
    let query = BitVector::from_packed(&bytes, memory.dim(), BitOrder::Numpy).map_err(refuse)?;
    let find = move || memory.search(&query, &Search::nearest(k).with_miss(miss));
    let found = tokio::task::spawn_blocking(find).await.map_err(refuse)?.map_err(refuse)?;
    let row = |found: &Found| match &found.id {
        Id::Number(id) => json!({"id": id, "distance": found.distance}),
        Id::Text(id) => json!({"id": &**id, "distance": found.distance}),
    };
    Ok(Json(found.iter().map(row).collect()))
}
