//! Packed bytes in either order, and with either sign for a set bit.

use holofn::bits::{BitMatrix, BitOrder};
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::boundary::{Object, Whole, convert};
use crate::errors::Error;
use crate::threads::unlocked;

#[derive(Clone, Copy)]
pub struct Packing {
    pub order: BitOrder,
    set_bit_is_positive: bool,
}

impl Packing {
    pub fn new(order: &str, set_bit: i64) -> PyResult<Self> {
        let order = match order {
            "numpy" => BitOrder::Numpy,
            "faiss" => BitOrder::Faiss,
            _ => {
                return Err(Error::new_err(format!(
                    "the bit order is numpy or faiss, not {order:?}"
                )));
            }
        };
        if set_bit != 1 && set_bit != -1 {
            return Err(Error::new_err(format!("a set bit is -1 or 1, not {set_bit}")));
        }
        Ok(Self { order, set_bit_is_positive: set_bit == 1 })
    }

    /// Converts rows of bytes between this sign convention and the library's, in which a set bit is
    /// −1. The conversion is its own inverse, and leaves the padding bits as they are.
    pub fn convert_signs(self, mut bytes: Vec<u8>, dim: usize) -> Vec<u8> {
        let used = u8::MAX >> (dim.wrapping_neg() % 8);
        let last = if self.order == BitOrder::Numpy { used.reverse_bits() } else { used };
        for row in bytes.chunks_mut(dim.div_ceil(8).max(1)).filter(|_| self.set_bit_is_positive) {
            row.iter_mut().for_each(|byte| *byte = !*byte);
            row.last_mut().into_iter().for_each(|byte| *byte ^= !last);
        }
        bytes
    }

    /// Reads an array with `ndim` axes, of which the last runs along a row.
    pub fn read(
        self,
        packed: &Object,
        ndim: usize,
        dim: Option<Whole<usize>>,
    ) -> PyResult<BitMatrix> {
        let array: PyReadonlyArrayDyn<u8> = convert(packed.py(), "packed", (packed, ndim))?;
        let width = array.shape()[ndim - 1];
        let bytes = array.as_slice()?;
        let dim = dim.map_or(8 * width, |dim| dim.0);
        if dim.div_ceil(8) != width {
            return Err(Error::new_err(format!(
                "{dim} components take {} bytes a row, not {width}",
                dim.div_ceil(8)
            )));
        }
        unlocked(packed.py(), || match self.set_bit_is_positive {
            true => {
                holofn::bits::room::check_room(bytes.len(), 1, bytes.len() / width.max(1))?;
                BitMatrix::from_packed(&self.convert_signs(bytes.to_vec(), dim), dim, self.order)
            }
            false => BitMatrix::from_packed(bytes, dim, self.order),
        })
    }
}
