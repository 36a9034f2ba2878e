//! Handwritten digits, from pixels to a class. The model stays in flash, as `export.py` wrote it.

use holofn_bits::{Accumulator, BitVector, BitView, Error};

const DIM: usize = 10_240;
pub const PIXELS: usize = 64;

#[repr(C, align(64))]
struct Flash<T: ?Sized>(T);

macro_rules! exported {
    ($name:literal) => {
        &Flash(*include_bytes!(concat!(env!("DIGITS"), "/", $name, ".bin")))
    };
}
static KEYS: &Flash<[u8]> = exported!("keys");
static LEVELS: &Flash<[u8]> = exported!("levels");
static CLASSES: &Flash<[u8]> = exported!("classes");
static IMAGES: &Flash<[u8]> = exported!("images");
static ANSWERS: &Flash<[u8]> = exported!("answers");

fn row(matrix: &'static Flash<[u8]>, index: usize) -> BitView<'static> {
    let words = bytemuck::cast_slice(&matrix.0[index * DIM / 8..][..DIM / 8]);
    BitView::from_words(words, DIM).expect("the rows are whole, aligned blocks")
}

/// The buffers of one prediction, which then allocates nothing.
pub struct Classifier {
    votes: Accumulator,
    record: BitVector,
}

impl Classifier {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            votes: Accumulator::with_limit(DIM, PIXELS as u64)?,
            record: BitVector::new(DIM)?,
        })
    }

    /// Bundles each pixel's key bound to its level, from 0 to 16, as `Records` does.
    pub fn encode(&mut self, image: &[u8; PIXELS]) -> Result<(), Error> {
        let field = |(pixel, &level): (usize, &u8)| (row(KEYS, pixel), row(LEVELS, level.into()));
        self.votes.clear();
        self.votes.add_all_bound(image.iter().enumerate().map(field))?;
        self.votes.majority_into(&mut self.record)
    }

    /// The class nearest to the encoded image, and its Hamming distance.
    pub fn nearest(&self) -> Result<[u16; 2], Error> {
        let mut best = [0, u16::MAX];
        for class in 0..CLASSES.0.len() / (DIM / 8) {
            let distance = self.record.hamming(row(CLASSES, class))? as u16;
            if distance < best[1] {
                best = [class as u16, distance];
            }
        }
        Ok(best)
    }
}

/// Unseen images, each with the class and the distance that the host found.
pub fn examples() -> impl ExactSizeIterator<Item = (&'static [u8; PIXELS], [u16; 2])> {
    let answers: &[[u16; 2]] = bytemuck::cast_slice(&ANSWERS.0);
    IMAGES.0.as_chunks().0.iter().zip(answers.iter().copied())
}
