//! Searching a memory or an index, and changing it meanwhile.
//!
//! - `POST /search` takes `{"query": […], "k": 10, "tags": […]}`, of which only the query is needed,
//!   and a memory's `"miss"` or an index's `"recall"`.
//! - `PUT /rows` takes `{"ids": […], "rows": [[…], …], "tag": …}`, and `DELETE /rows` takes
//!   `{"ids": […]}`. A real service would guard these routes.
//!
//! An index's vectors are numbers. A memory's are bytes, packed as NumPy packs them.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{post, put};
use axum::{Json, Router};
use holofn::bits::{BitMatrix, BitOrder, BitVector};
use holofn::search::{Collection, Id, Index, Live, Memory, Search};
use serde_json::{Value, from_value, json};

use crate::refusal::{Refusal, blocking, refuse};

const MAX_K: usize = 1000;

/// How the rows of a memory or an index travel as JSON.
pub trait Searchable: Collection + Send + Sync + 'static {
    /// The rows nearest to a query.
    fn find(&self, query: Value, search: &Search) -> Result<Value, Refusal>;
    /// Stores a list of rows.
    fn add(live: &Live<Self>, ids: &[Id], rows: Value, tag: Option<Id>) -> Result<(), Refusal>;
}

impl Searchable for Memory {
    fn find(&self, query: Value, search: &Search) -> Result<Value, Refusal> {
        let found = self.search(&bits(query, self.dim())?, search).map_err(refuse)?;
        Ok(found
            .iter()
            .map(|hit| json!({"id": to_json(&hit.id), "distance": hit.distance}))
            .collect())
    }

    fn add(live: &Live<Self>, ids: &[Id], rows: Value, tag: Option<Id>) -> Result<(), Refusal> {
        let mut matrix = BitMatrix::new(live.snapshot().dim()).map_err(refuse)?;
        for row in from_value::<Vec<Value>>(rows).map_err(|_| refuse("rows must be a list"))? {
            matrix.push(&bits(row, matrix.dim())?).map_err(refuse)?;
        }
        live.add_tagged(ids, &matrix, &[tag]).map_err(refuse)
    }
}

impl Searchable for Index {
    fn find(&self, query: Value, search: &Search) -> Result<Value, Refusal> {
        let query: Vec<f32> =
            from_value(query).map_err(|_| refuse("query must be a list of numbers"))?;
        let found = self.search(&query, search).map_err(refuse)?;
        Ok(found.iter().map(|hit| json!({"id": to_json(&hit.id), "score": hit.score})).collect())
    }

    fn add(live: &Live<Self>, ids: &[Id], rows: Value, tag: Option<Id>) -> Result<(), Refusal> {
        let dim = live.snapshot().dim();
        let rows = from_value::<Vec<Vec<f32>>>(rows)
            .ok()
            .filter(|rows| rows.iter().all(|row| row.len() == dim));
        let rows = rows.ok_or_else(|| refuse(format!("rows must be lists of {dim} numbers")))?;
        live.add_tagged(ids, &rows.concat(), &[tag]).map_err(refuse)
    }
}

fn bits(bytes: Value, dim: usize) -> Result<BitVector, Refusal> {
    let bytes: Vec<u8> =
        from_value(bytes).map_err(|_| refuse("a vector must be a list of bytes"))?;
    BitVector::from_packed(&bytes, dim, BitOrder::Numpy).map_err(refuse)
}

fn to_json(id: &Id) -> Value {
    match id {
        Id::Number(number) => json!(number),
        Id::Text(text) => json!(&**text),
    }
}

fn to_id(value: &Value) -> Result<Id, Refusal> {
    let id = value.as_i64().map(Id::from).or_else(|| value.as_str().map(Id::from));
    id.ok_or_else(|| refuse("an id or a tag is a whole number or a string"))
}

fn to_ids(list: &Value) -> Result<Vec<Id>, Refusal> {
    list.as_array().ok_or_else(|| refuse("ids and tags must be lists"))?.iter().map(to_id).collect()
}

/// The route that searches rows which do not change.
pub fn search_router<T: Searchable>(rows: T) -> Router {
    Router::new().route("/search", post(search::<T>)).with_state(Arc::new(Live::new(rows)))
}

/// The routes that search and change rows.
pub fn live_router<T: Searchable>(rows: Live<T>) -> Router {
    Router::new()
        .route("/search", post(search::<T>))
        .route("/rows", put(add::<T>).delete(remove::<T>))
        .with_state(Arc::new(rows))
}

async fn search<T: Searchable>(
    State(live): State<Arc<Live<T>>>,
    Json(request): Json<Value>,
) -> Result<Json<Value>, Refusal> {
    blocking(move || {
        let k = request
            .get("k")
            .map_or(Some(10), |k| from_value(k.clone()).ok())
            .filter(|&k| k <= MAX_K);
        let mut search = Search::nearest(
            k.ok_or_else(|| refuse(format!("k must be a whole number up to {MAX_K}")))?,
        );
        let number = |name: &str| {
            let number = |value: &Value| {
                value.as_f64().ok_or_else(|| refuse(format!("{name} must be a number")))
            };
            request.get(name).map(number).transpose()
        };
        search = number("miss")?.map_or(search, |miss| search.with_miss(miss));
        search = number("recall")?.map_or(search, |recall| search.with_recall(recall));
        let tags = request.get("tags").map(to_ids).transpose()?;
        search = tags.as_deref().map_or(search, |tags| search.with_tags(tags));
        live.snapshot().find(request["query"].clone(), &search)
    })
    .await
    .map(Json)
}

async fn add<T: Searchable>(
    State(live): State<Arc<Live<T>>>,
    Json(request): Json<Value>,
) -> Result<Json<Value>, Refusal> {
    blocking(move || {
        let ids = to_ids(&request["ids"])?;
        T::add(&live, &ids, request["rows"].clone(), request.get("tag").map(to_id).transpose()?)?;
        Ok(json!({"added": ids.len()}))
    })
    .await
    .map(Json)
}

async fn remove<T: Searchable>(
    State(live): State<Arc<Live<T>>>,
    Json(request): Json<Value>,
) -> Result<Json<Value>, Refusal> {
    blocking(move || {
        Ok(json!({"removed": live.remove(&to_ids(&request["ids"])?).map_err(refuse)?}))
    })
    .await
    .map(Json)
}
