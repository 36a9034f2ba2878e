//! `serve MODEL.hfn [PORT [MEMORY.hfn]]`: serves a model, and perhaps a memory, on loopback.

use holofn::Stored;
use holofn::hdc::Memory;
use holofn::learn::Model;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let model = Model::load(arguments.next().ok_or("usage: serve MODEL.hfn [PORT [MEMORY.hfn]]")?)?;
    let port: u16 = arguments.next().map_or(Ok(8080), |port| port.parse())?;
    let mut routes = holofn_service::router(model);
    if let Some(path) = arguments.next() {
        routes = routes.merge(holofn_service::search_router(Memory::open(path)?));
    }
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}
