//! `serve MODEL.hfn [PORT [FILE.hfn...]]`: serves a model on loopback. Among the further files, a
//! memory or an index is searched and changed in place, and the sketch of the training rows is what
//! drift is measured from.

use std::sync::Arc;
use std::time::Duration;

use holofn::learn::Model;
use holofn::search::Live;
use holofn::{Document, Error, Stored};
use holofn_service::{Monitor, Searchable, live_router, monitored_router, router, search_router};

const PERIOD: Duration = Duration::from_secs(60);

/// A file that may not be written, or that has a writer, is served as it was `loaded`.
fn connect<T: Searchable>(path: &str, loaded: T) -> holofn::Result<axum::Router> {
    match Live::<T>::connect(path, |found| found.ok_or(Error::Invalid(format!("{path} is gone")))) {
        Err(error @ Error::Io { .. }) => {
            eprintln!("taking no changes: {error}");
            Ok(search_router(loaded))
        }
        connected => connected.map(live_router),
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let model =
        Model::load(arguments.next().ok_or("usage: serve MODEL.hfn [PORT [FILE.hfn...]]")?)?;
    let port: u16 = arguments.next().map_or(Ok(8080), |port| port.parse())?;
    let mut routes = router(model.clone());
    let mut searching = axum::Router::new();
    for path in arguments {
        match Document::load(&path)? {
            Document::Memory(memory) => searching = connect(&path, memory)?,
            Document::Index(index) => searching = connect(&path, index)?,
            Document::Sketch(sketch) => {
                let monitor = Arc::new(Monitor::new(sketch)?);
                routes = monitored_router(model.clone(), Arc::clone(&monitor));
                std::thread::spawn(move || {
                    loop {
                        std::thread::sleep(PERIOD);
                        monitor.advance();
                    }
                });
            }
            other => {
                return Err(format!("{path} holds a {}, which is not served", other.kind()).into());
            }
        }
    }
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes.merge(searching)).await?)
}
