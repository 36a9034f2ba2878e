//! The search route, called without a socket.

use axum::body::{Body, to_bytes};
use axum::http::Request;
use holofn::bits::{BitOrder, Random};
use holofn::hdc::{Id, Memory};
use serde_json::{Value, json};
use tower::ServiceExt;

#[tokio::test]
async fn a_search_answers_with_ids_and_distances() {
    let (rows, mut memory) = (Random::new(0).matrix(2, 64).unwrap(), Memory::new(64).unwrap());
    memory.add(&[Id::from(7), Id::from("b")], &rows).unwrap();
    let routes = holofn_service::search_router(memory);
    let ask = async |body: Value| {
        let request = Request::post("/search").header("content-type", "application/json");
        let response = routes
            .clone()
            .oneshot(request.body(Body::from(body.to_string())).unwrap())
            .await
            .unwrap();
        (response.status().as_u16(), to_bytes(response.into_body(), 1000).await.unwrap())
    };
    let (query, apart) =
        (rows.row(1).to_packed(BitOrder::Numpy), rows.row(0).hamming(rows.row(1)).unwrap());
    let found: Value = serde_json::from_slice(&ask(json!({"query": query})).await.1).unwrap();
    assert_eq!(found, json!([{"id": "b", "distance": 0}, {"id": 7, "distance": apart}]));
    for bad in [
        json!({"query": [1]}),
        json!({"query": query, "k": -1}),
        json!({"query": query, "miss": 2}),
    ] {
        assert_eq!(ask(bad).await.0, 422);
    }
}
