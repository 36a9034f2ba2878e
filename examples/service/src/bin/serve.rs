//! `serve MODEL.hfn [PORT [FILE.hfn...]]`: serves a model on loopback. Among the further files, a
//! memory is searched, and the sketch of the training rows is what drift is measured from.

use std::sync::Arc;
use std::time::Duration;

use holofn::Stored;
use holofn::hdc::Memory;
use holofn::learn::Model;
use holofn::sketch::Sketch;
use holofn_service::{Monitor, monitored_router, router, search_router};

const PERIOD: Duration = Duration::from_secs(60);

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let model =
        Model::load(arguments.next().ok_or("usage: serve MODEL.hfn [PORT [FILE.hfn...]]")?)?;
    let port: u16 = arguments.next().map_or(Ok(8080), |port| port.parse())?;
    let mut routes = router(model.clone());
    let mut searching = axum::Router::new();
    for path in arguments {
        match Memory::open(&path) {
            Ok(memory) => searching = search_router(memory),
            Err(error) => {
                let sketch = Sketch::load(&path).map_err(|other| format!("{error}; {other}"))?;
                let monitor = Arc::new(Monitor::new(sketch)?);
                routes = monitored_router(model.clone(), Arc::clone(&monitor));
                std::thread::spawn(move || {
                    loop {
                        std::thread::sleep(PERIOD);
                        monitor.advance();
                    }
                });
            }
        }
    }
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes.merge(searching)).await?)
}
