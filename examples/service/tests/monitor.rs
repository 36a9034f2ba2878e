//! The routes that report on the service, called without a socket.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::http::Request;
use holofn::learn::{Model, Table};
use holofn::sketch::Sketch;
use holofn::{Options, Stored};
use holofn_service::{Monitor, monitored_router};
use serde_json::{Value, json};
use tower::ServiceExt;

#[tokio::test]
async fn the_service_reports_its_latency_and_its_drift() {
    let model =
        Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/frozen/v3/cycles.hfn"));
    let days = Table::new()
        .with_dates("when", Vec::from_iter((0..200).map(|day| f64::from(18_700 + day))))
        .unwrap();
    let mut reference = Sketch::new(&days, Options::default()).unwrap();
    reference.update(&days).unwrap();
    let monitor = Arc::new(Monitor::new(reference).unwrap());
    let routes = monitored_router(model.unwrap(), Arc::clone(&monitor));
    let ask = async |request: axum::http::request::Builder, body: Value| -> Value {
        let request =
            request.header("content-type", "application/json").body(Body::from(body.to_string()));
        let response = routes.clone().oneshot(request.unwrap()).await.unwrap();
        serde_json::from_slice(&to_bytes(response.into_body(), 10_000).await.unwrap()).unwrap()
    };
    for (first, findings) in [(18_700, false), (18_800, true)] {
        (0..5).for_each(|_| monitor.advance());
        for day in 0..200 {
            ask(Request::post("/predict"), json!({"when": first + day})).await;
        }
        let latency = ask(Request::get("/latency"), json!(0)).await;
        let drift = ask(Request::get("/drift"), json!(0)).await;
        assert!(latency["count"] == 200 && latency["p50"].as_f64() <= latency["p99"].as_f64());
        assert_eq!((&drift["rows"], drift["findings"][0].is_string()), (&json!(200), findings));
    }
}
