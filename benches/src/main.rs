//! The comparisons that need native calls. `benches/run` starts this beside the Python ones.

mod crates;
mod memory;
mod race;
mod recording;
mod scaling;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["crates", blas] => holofn::on_this_thread(|| crates::run(blas)),
        ["scaling"] => scaling::threads().and_then(|()| holofn::on_this_thread(scaling::sizes)),
        ["recording"] => recording::run(),
        ["fit", rows] => memory::fit(rows.parse()?),
        ["density", points] => memory::density(points.parse()?),
        ["search", rows] => memory::search(rows.parse()?),
        ["serve", folder] => {
            holofn::on_this_thread(|| scaling::time_batches_on_request(folder.as_ref()))
        }
        _ => bail!(
            "usage: holofn-peers crates BLAS.so | scaling | recording | fit N | density N | search N | serve FOLDER"
        ),
    }
}
