//! The search routes, called without a socket.

use axum::body::{Body, to_bytes};
use axum::http::Request;
use holofn::bits::{BitOrder, Random};
use holofn::search::{Id, Index, Live, Memory, Metric};
use serde_json::{Value, json};
use tower::ServiceExt;

#[tokio::test]
async fn a_search_answers_with_ids_and_distances() {
    let rows = Random::new(0).matrix(2, 64).unwrap();
    let mut memory = Memory::new(64).unwrap();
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
    let query = rows.row(1).to_packed(BitOrder::Numpy);
    let apart = rows.row(0).hamming(rows.row(1)).unwrap();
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

#[tokio::test]
async fn an_index_takes_changes_between_its_searches() {
    let routes =
        holofn_service::live_router(Live::new(Index::new(2, 4, Metric::Euclidean).unwrap()));
    let ask = async |method: &str, path: &str, body: Value| {
        let request =
            Request::builder().method(method).uri(path).header("content-type", "application/json");
        let response = routes
            .clone()
            .oneshot(request.body(Body::from(body.to_string())).unwrap())
            .await
            .unwrap();
        let body = to_bytes(response.into_body(), 1000).await.unwrap();
        serde_json::from_slice(&body).unwrap_or_else(|_| json!(String::from_utf8_lossy(&body)))
    };
    ask("PUT", "/rows", json!({"ids": [1, "b"], "rows": [[3, 4], [0, 1]], "tag": "old"})).await;
    ask("PUT", "/rows", json!({"ids": [3], "rows": [[0, 0]]})).await;
    let ragged = ask("PUT", "/rows", json!({"ids": [4, 5], "rows": [[0], [0, 0, 0]]})).await;
    assert!(ragged.to_string().contains("lists of 2 numbers"));
    assert_eq!(ask("DELETE", "/rows", json!({"ids": ["b", 4]})).await, json!({"removed": 1}));
    let found =
        ask("POST", "/search", json!({"query": [0, 0], "tags": ["old"], "recall": 1})).await;
    assert_eq!((found.as_array().unwrap().len(), &found[0]["id"]), (1, &json!(1)));
    assert!((found[0]["score"].as_f64().unwrap() - 5.0).abs() < 1e-5);
}
