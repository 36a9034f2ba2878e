//! An HTTP service that shares one model between its threads and swaps it while serving.
//!
//! - `POST /predict` takes a JSON object with the model's columns.
//! - `PUT /model` takes the bytes of a .hfn file. A real service would guard this route.
//! - `POST /search` finds the rows of a memory that are nearest to a query.

mod refusal;
mod search;

use std::sync::Arc;

use arc_swap::ArcSwap;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::{post, put};
use axum::{Json, Router};
use holofn::Stored;
use holofn::learn::{Model, Value};
use refusal::{Refusal, refuse};
pub use search::search_router;
use serde_json::{Map, json};

/// Readers take no lock, and a request keeps the model that it started with.
type Shared = Arc<ArcSwap<Model>>;

/// The service's routes.
pub fn router(model: Model) -> Router {
    let swap = put(swap).layer(DefaultBodyLimit::max(64 << 20));
    Router::new()
        .route("/predict", post(predict))
        .route("/model", swap)
        .with_state(Arc::new(ArcSwap::from_pointee(model)))
}

/// The answer of `model` for a row in JSON.
pub fn answer(
    model: &Model,
    row: &Map<String, serde_json::Value>,
) -> holofn::Result<serde_json::Value> {
    let cell = |(name, _): (&str, _)| match row.get(name) {
        Some(serde_json::Value::Null) => Ok(Value::Missing),
        Some(serde_json::Value::String(label)) => Ok(Value::Label(label)),
        other => other.and_then(serde_json::Value::as_f64).map(Value::Number).ok_or_else(|| {
            holofn::Error::Invalid(format!("{name} must be given as a number, a string or null"))
        }),
    };
    Ok(match model.predict(&model.columns().map(cell).collect::<holofn::Result<Vec<_>>>()?)? {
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
    answer(&shared.load(), &row).map(Json).map_err(refuse)
}

// Loading takes milliseconds, so it does not. A bad file leaves the old model in place.
async fn swap(State(shared): State<Shared>, bytes: Bytes) -> Result<StatusCode, Refusal> {
    // A request is not to be trusted, so it gets half the usual memory and time.
    let open = move || Model::from_bytes_within(&bytes, 0.5);
    let model = tokio::task::spawn_blocking(open).await.map_err(refuse)?;
    shared.store(Arc::new(model.map_err(refuse)?));
    Ok(StatusCode::NO_CONTENT)
}
