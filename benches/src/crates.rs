//! Hamming distances beside simsimd and numkong, and float products beside BLAS.

use std::hint::black_box;

use anyhow::{Result, ensure};
use holofn::Backend;
use holofn::bits::{Aligned, BitMatrix, BitView, Float, Random, codebook};
use libloading::Library;
use simsimd::BinarySimilarity;

use crate::race::{Runner, race, report, runner};

const DIM: usize = 10_240;
const ROWS: usize = 1000;

type Peer<'a> = (&'static str, Runner<'a>);

pub fn run(blas: &str) -> Result<()> {
    let mut random = Random::new(0);
    let left = codebook::random(ROWS, DIM, &mut random)?;
    let right = codebook::random(ROWS, DIM, &mut random)?;
    let short = |random: &mut Random| codebook::random(ROWS, 1024, random);
    // SAFETY: this is the BLAS that NumPy loads, and it is as safe to load here.
    let blas = unsafe { Library::new(blas) }?;
    if !holofn_kernels::Kernels::active().instructions().contains("with VPOPCNTDQ") {
        println!("The peers are tuned for VPOPCNTDQ, which this CPU lacks. That flatters holofn.");
    }
    println!("The peers keep their best instructions when holofn is held to an older back end.");
    for backend in Backend::available().into_iter().rev().take(2) {
        ensure!(backend.activate());
        one_pair(backend, &left)?;
        all_pairs(backend, &left, &right)?;
        all_pairs(backend, &short(&mut random)?, &short(&mut random)?)?;
        let values: Vec<f64> = (0..DIM).map(|_| random.uniform() - 0.5).collect();
        floats(
            &blas,
            "scipy_cblas_sdot64_",
            &format!("f32 · packed, {backend}"),
            left.row(0),
            values.iter().map(|&x| x as f32),
        )?;
        floats(
            &blas,
            "scipy_cblas_ddot64_",
            &format!("f64 · packed, {backend}"),
            left.row(0),
            values.into_iter(),
        )?;
    }
    Ok(())
}

fn compare(what: &str, holofn_runner: Runner, peers: Vec<Peer>) {
    let (names, runners): (Vec<_>, Vec<_>) = peers.into_iter().unzip();
    let times = race([holofn_runner].into_iter().chain(runners).collect());
    names.iter().zip(&times[1..]).for_each(|(name, &time)| report(what, times[0], name, time));
}

fn bytes(matrix: &BitMatrix) -> std::slice::Chunks<'_, u8> {
    bytemuck::cast_slice(matrix.words()).chunks(matrix.dim() / 8)
}

fn one_pair(backend: Backend, rows: &BitMatrix) -> Result<()> {
    let a = rows.row(0);
    let b = rows.row(1);
    let packed = bytes(rows).collect::<Vec<_>>();
    let simsimd = move || u8::hamming(black_box(packed[0]), black_box(packed[1]));
    ensure!(simsimd() == Some(a.hamming(b)?.into()), "simsimd disagrees");
    let mut peers: Vec<Peer> = vec![("simsimd", runner(simsimd))];
    peers.extend(numkong::one_pair(rows, a.hamming(b)?)?);
    compare(
        &format!("Hamming distance, {backend}"),
        runner(|| black_box(&a).hamming(black_box(&b))),
        peers,
    );
    Ok(())
}

fn all_pairs(backend: Backend, left: &BitMatrix, right: &BitMatrix) -> Result<()> {
    let expected = left.distances(right)?;
    let mut distances = vec![0; ROWS * ROWS];
    // The crate has no batch call, so it gets a loop in tiles that fit the cache.
    let simsimd = |out: &mut [u32]| {
        let rows: Vec<&[u8]> = bytes(right).collect();
        for (tile, rows) in rows.chunks(16).enumerate() {
            for (a, out) in bytes(left).zip(out.chunks_mut(ROWS)) {
                out[16 * tile..]
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(out, b)| *out = u8::hamming(a, b).unwrap_or(0.0) as u32);
            }
        }
    };
    let mut peer_distances = vec![0; ROWS * ROWS];
    simsimd(&mut peer_distances);
    ensure!(peer_distances == expected, "simsimd disagrees");
    let mut peers: Vec<Peer> =
        vec![("simsimd, tiled loop", runner(move || simsimd(&mut peer_distances)))];
    peers.extend(numkong::all_pairs(left, right, &expected)?);
    compare(
        &format!("all pairs of 1,000², D = {}, {backend}", left.dim()),
        runner(|| left.distances_into(right, &mut distances)),
        peers,
    );
    Ok(())
}

fn floats<T>(
    blas: &Library,
    symbol: &str,
    what: &str,
    signs: BitView,
    values: impl Iterator<Item = T>,
) -> Result<()>
where
    T: Float + bytemuck::Pod + From<i8> + Into<f64>,
{
    let values: Aligned<T> = values.collect::<Vec<_>>()[..].into();
    let dense: Aligned<T> = signs.signs().map(T::from).collect::<Vec<_>>()[..].into();
    // SAFETY: this is the signature of CBLAS's dot with 64-bit integers, for the type that the
    // caller's symbol names.
    let dot = *unsafe {
        blas.get::<unsafe extern "C" fn(i64, *const T, i64, *const T, i64) -> T>(symbol.as_bytes())
    }?;
    // SAFETY: both vectors have DIM entries.
    let blas_dot = || unsafe { dot(DIM as i64, black_box(values.as_ptr()), 1, dense.as_ptr(), 1) };
    ensure!(
        (blas_dot().into() / DIM as f64 - signs.inner_floats(&values)?.into()).abs() < 1e-7,
        "BLAS disagrees"
    );
    compare(
        what,
        runner(|| signs.inner_floats(black_box(&values[..]))),
        vec![("OpenBLAS dot", runner(blas_dot))],
    );
    Ok(())
}

#[cfg(feature = "numkong")]
mod numkong {
    use ::numkong::{Hamming, PackedMatrix, Tensor, u1x8};

    use super::*;

    fn tensor(matrix: &BitMatrix) -> Result<Tensor<u1x8>> {
        let bits: Vec<u1x8> = bytes(matrix).flatten().map(|&byte| u1x8(byte)).collect();
        Tensor::try_from_slice(&bits, &[ROWS, matrix.dim()]).map_err(anyhow::Error::msg)
    }

    pub fn one_pair<'a>(rows: &BitMatrix, expected: u32) -> Result<Option<Peer<'a>>> {
        let rows = tensor(rows)?;
        let peer_hamming = move || {
            let bits = black_box(rows.as_slice());
            u1x8::hamming(&bits[..DIM / 8], &bits[DIM / 8..DIM / 4])
        };
        ensure!(peer_hamming() == Some(expected), "numkong disagrees");
        Ok(Some(("numkong", runner(peer_hamming))))
    }

    /// Its packing of the right side is not timed.
    pub fn all_pairs<'a>(
        left: &BitMatrix,
        right: &BitMatrix,
        expected: &[u32],
    ) -> Result<Option<Peer<'a>>> {
        let left = tensor(left)?;
        let right = PackedMatrix::try_pack(&tensor(right)?).map_err(anyhow::Error::msg)?;
        let mut out = left.try_hammings_packed(&right).map_err(anyhow::Error::msg)?;
        ensure!(out.as_slice() == expected, "numkong disagrees");
        Ok(Some((
            "numkong, packed batch",
            runner(move || left.try_hammings_packed_into(&right, &mut out)),
        )))
    }
}

#[cfg(not(feature = "numkong"))]
mod numkong {
    use super::*;

    pub fn one_pair<'a>(_: &BitMatrix, _: u32) -> Result<Option<Peer<'a>>> {
        println!("numkong is left out: build with --features numkong");
        Ok(None)
    }

    pub fn all_pairs<'a>(_: &BitMatrix, _: &BitMatrix, _: &[u32]) -> Result<Option<Peer<'a>>> {
        Ok(None)
    }
}
