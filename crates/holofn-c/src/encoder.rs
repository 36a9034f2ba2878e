use std::ffi::c_char;

use holofn::bits::{BitMatrix, BitOrder};
use holofn::{Document, Error};

use crate::boundary::{HolofnStatus, Origin, buffer, free, guard, handle, open, put, slice, text};

/// A stored encoder of records, float vectors, windows, texts, graphs or a space's points.
///
/// It writes one vector after another, each in D/8 bytes, rounded up, with component 0 in the lowest
/// bit. `out_len` must be exactly their size.
pub struct HolofnEncoder {
    document: Document,
    dim: usize,
    features: usize,
}

fn wrap(document: Document) -> Result<HolofnEncoder, Error> {
    let (dim, features) = match &document {
        Document::Records(records) => (records.dim(), records.ranges().len()),
        Document::Windows(windows) => (windows.records().dim(), windows.records().ranges().len()),
        Document::Projection(projection) => (projection.dim(), projection.features()),
        Document::Space(space) => (space.options().dim(), space.variables().len()),
        Document::NGrams(ngrams) => (ngrams.dim(), 0),
        Document::Graphs(graphs) => (graphs.dim(), 0),
        other => {
            return Err(Error::Format(format!(
                "the file holds a {}, not an encoder",
                other.kind()
            )));
        }
    };
    Ok(HolofnEncoder { document, dim, features })
}

/// Runs `encode` and writes its packed vectors to `out`. `encode` returns `None` if the encoder
/// takes another kind of input.
unsafe fn write_encoded(
    encoder: *const HolofnEncoder,
    (out, out_len): (*mut u8, usize),
    encode: impl FnOnce(&Document) -> Result<Option<BitMatrix>, Error>,
) -> HolofnStatus {
    // SAFETY: all pointers are passed on from the caller.
    guard(|| unsafe {
        let document = &handle("encoder", encoder)?.document;
        let unsuited = || Error::Invalid(format!("a {} does not take this input", document.kind()));
        let bytes = encode(document)?.ok_or_else(unsuited)?.to_packed(BitOrder::Faiss);
        if bytes.len() != out_len {
            return Err(Error::Invalid(format!(
                "the vectors take {} bytes, not {out_len}",
                bytes.len()
            )));
        }
        buffer("out", out, out_len)?.copy_from_slice(&bytes);
        Ok(())
    })
}

/// Reads a .hfn file. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encoder_load(
    path: *const c_char,
    out: *mut *mut HolofnEncoder,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// The components of a vector, and the numbers in a row of the input, which is 0 for texts and graphs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encoder_shape(
    encoder: *const HolofnEncoder,
    dim: *mut usize,
    features: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let encoder = handle("encoder", encoder)?;
        put("dim", dim, encoder.dim)?;
        put("features", features, encoder.features)
    })
}

/// Encodes rows of numbers, which lie one after another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encode_numbers(
    encoder: *const HolofnEncoder,
    values: *const f64,
    values_len: usize,
    out: *mut u8,
    out_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        write_encoded(encoder, (out, out_len), |document| {
            let values = slice("values", values, values_len)?;
            match document {
                Document::Records(records) => records.encode(values).map(Some),
                Document::Windows(windows) => windows.encode(values).map(Some),
                Document::Projection(projection) => projection.encode(values).map(Some),
                Document::Space(space) => space.encode_bits_batch(values).map(Some),
                _ => Ok(None),
            }
        })
    }
}

/// Encodes one text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encode_text(
    encoder: *const HolofnEncoder,
    utf8: *const c_char,
    out: *mut u8,
    out_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        write_encoded(encoder, (out, out_len), |document| match document {
            Document::NGrams(ngrams) => ngrams.encode(&[text("the text", utf8)?]).map(Some),
            _ => Ok(None),
        })
    }
}

/// Encodes one graph. Each two of the `nodes` make an edge.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encode_graph(
    encoder: *const HolofnEncoder,
    nodes: *const i64,
    nodes_len: usize,
    out: *mut u8,
    out_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        write_encoded(encoder, (out, out_len), |document| {
            match (document, slice("nodes", nodes, nodes_len)?.as_chunks()) {
                (Document::Graphs(graphs), (edges, [])) => graphs
                    .encode(&[edges.iter().map(|&[from, to]| (from, to)).collect::<Vec<_>>()])
                    .map(Some),
                (Document::Graphs(_), _) => {
                    Err(Error::Invalid(format!("{nodes_len} nodes do not make whole edges")))
                }
                _ => Ok(None),
            }
        })
    }
}

/// Frees an encoder. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_encoder_free(encoder: *mut HolofnEncoder) {
    // SAFETY: the crate's contract.
    unsafe { free(encoder) }
}
