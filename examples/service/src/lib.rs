//! An HTTP service that shares one model between its threads and swaps it while serving.
//!
//! - `POST /predict` takes a JSON object with the model's columns.
//! - `PUT /model` takes the bytes of a .hfn file. A real service would guard this route.
//! - `POST /search` finds the nearest rows of a memory or an index, while `PUT /rows` and
//!   `DELETE /rows` change them.
//! - `GET /latency` and `GET /drift` report what a [`Monitor`] has recorded.

mod monitor;
mod refusal;
mod row;
mod search;

use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::{post, put};
use axum::{Json, Router};
use holofn::Stored;
use holofn::learn::{Model, Value};
pub use monitor::Monitor;
use refusal::{Refusal, blocking, refuse};
pub use search::{Searchable, live_router, search_router};
use serde_json::{Map, json};

struct Service {
    /// Readers take no lock, and a request keeps the model that it started with.
    model: ArcSwap<Model>,
    monitor: Option<Arc<Monitor>>,
}

type Shared = Arc<Service>;

/// The service's routes.
pub fn router(model: Model) -> Router {
    routes(model, None)
}

/// The same, with each prediction recorded, and the routes that report on them.
pub fn monitored_router(model: Model, monitor: Arc<Monitor>) -> Router {
    routes(model, Some(Arc::clone(&monitor))).merge(monitor::router(monitor))
}

fn routes(model: Model, monitor: Option<Arc<Monitor>>) -> Router {
    let swap = put(swap).layer(DefaultBodyLimit::max(64 << 20));
    Router::new()
        .route("/predict", post(predict))
        .route("/model", swap)
        .with_state(Arc::new(Service { model: ArcSwap::from_pointee(model), monitor }))
}

/// The answer of `model` for a row in JSON.
pub fn answer(
    model: &Model,
    row: &Map<String, serde_json::Value>,
) -> holofn::Result<serde_json::Value> {
    Ok(match model.predict(&row::cells(model.columns(), row)?)? {
        Value::Label(label) => json!({"prediction": label}),
        Value::Number(number) => json!({"prediction": number}),
        _ => json!({"prediction": null}),
    })
}

// A prediction takes microseconds, so it runs right on the executor.
async fn predict(
    State(shared): State<Shared>,
    Json(row): Json<Map<String, serde_json::Value>>,
) -> Result<Json<serde_json::Value>, Refusal> {
    let start = Instant::now();
    let prediction = answer(&shared.model.load(), &row).map_err(refuse)?;
    shared.monitor.iter().for_each(|monitor| monitor.record(&row, start.elapsed()));
    Ok(Json(prediction))
}

// Loading takes milliseconds, so it does not. A bad file leaves the old model in place.
async fn swap(State(shared): State<Shared>, bytes: Bytes) -> Result<StatusCode, Refusal> {
    // A request is not to be trusted, so it gets half the usual memory and time.
    let model = blocking(move || Model::from_bytes_within(&bytes, 0.5).map_err(refuse)).await?;
    shared.model.store(Arc::new(model));
    Ok(StatusCode::NO_CONTENT)
}
