//! `load A.hfn B.hfn ROW.json`: starts the service on a free loopback port, and sends it a fixed
//! number of requests while swapping between two models. Any failed request is an error.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use holofn::Stored;
use holofn::learn::Model;

const CLIENTS: usize = 4;
const REQUESTS_EACH: usize = 10_000;

/// One kept-alive HTTP/1.1 connection.
struct Connection(BufReader<TcpStream>);

impl Connection {
    fn new(address: SocketAddr) -> io::Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_secs(10)))?;
        Ok(Self(BufReader::new(stream)))
    }

    /// The body of a successful response.
    fn send(&mut self, route: &str, body: &[u8]) -> io::Result<String> {
        let head = format!(
            "{route} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n",
            body.len()
        );
        self.0.get_mut().write_all(&[head.as_bytes(), body].concat())?;
        let lines =
            self.0.by_ref().lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
        let head = lines.collect::<io::Result<Vec<String>>>()?;
        let length =
            head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = String::new();
        self.0.by_ref().take(length.unwrap_or(0)).read_to_string(&mut body)?;
        match head.first() {
            Some(status) if status.starts_with("HTTP/1.1 2") => Ok(body),
            status => Err(io::Error::other(format!("{status:?}: {body}"))),
        }
    }
}

/// The time of each request, and which model answered it.
fn client(
    address: SocketAddr,
    row: &str,
    answers: &[String],
) -> io::Result<Vec<(Duration, usize)>> {
    let mut connection = Connection::new(address)?;
    let request = |_| {
        let start = Instant::now();
        let answer = connection.send("POST /predict", row.as_bytes())?;
        let model = answers.iter().position(|expected| *expected == answer);
        Ok((
            start.elapsed(),
            model.ok_or_else(|| io::Error::other(format!("neither model answers {answer}")))?,
        ))
    };
    (0..REQUESTS_EACH).map(request).collect()
}

fn swapper(address: SocketAddr, files: &[Vec<u8>], done: &AtomicBool) -> io::Result<usize> {
    let mut connection = Connection::new(address)?;
    let mut swaps = 0;
    while !done.load(Ordering::Relaxed) {
        swaps += 1;
        connection.send("PUT /model", &files[swaps % files.len()])?;
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(swaps)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [first, second, row] =
        <[String; 3]>::try_from(std::env::args().skip(1).collect::<Vec<_>>())
            .map_err(|_| "usage: load A.hfn B.hfn ROW.json")?;
    let files = [std::fs::read(first)?, std::fs::read(second)?];
    let row = std::fs::read_to_string(row)?;
    let mut answers = Vec::new();
    for file in &files {
        answers.push(
            holofn_service::answer(&Model::from_bytes(file)?, &serde_json::from_str(&row)?)?
                .to_string(),
        );
    }
    let runtime = tokio::runtime::Runtime::new()?;
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
    let address = listener.local_addr()?;
    runtime.spawn(
        axum::serve(listener, holofn_service::router(Model::from_bytes(&files[0])?)).into_future(),
    );

    let done = AtomicBool::new(false);
    let started = Instant::now();
    let (requests, swaps) = std::thread::scope(|scope| {
        let swapper = scope.spawn(|| swapper(address, &files, &done));
        let clients: Vec<_> =
            (0..CLIENTS).map(|_| scope.spawn(|| client(address, &row, &answers))).collect();
        let requests: Vec<_> = clients
            .into_iter()
            .map(|client| client.join().unwrap_or(Err(io::ErrorKind::Other.into())))
            .collect();
        done.store(true, Ordering::Relaxed);
        (requests, swapper.join().unwrap_or(Err(io::ErrorKind::Other.into())))
    });
    let mut requests = requests.into_iter().collect::<io::Result<Vec<_>>>()?.concat();
    requests.sort();
    let count = requests.len();
    let by_second = requests.iter().filter(|request| request.1 == 1).count();
    println!(
        "{count} requests in {:.1?}, none failed; {} swaps, and the second model answered {by_second}",
        started.elapsed(),
        swaps?
    );
    println!("p50 {:.0?}, p99 {:.0?}", requests[count / 2].0, requests[count * 99 / 100].0);
    Ok(())
}
