//! Whole numbers, and loops over the entries of a tensor.

use holofn_kernels::parallel;

/// Visits the indices of a tensor of the given shape, the last one fastest.
pub(crate) fn for_each_index<E>(
    shape: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let mut index = vec![0; shape.len()];
    for step in (0..).take_while(|_| !shape.contains(&0)) {
        parallel::checkpoint_every(step, 64);
        visit(&index)?;
        let Some(axis) = (0..shape.len()).rfind(|&axis| index[axis] + 1 < shape[axis]) else {
            break;
        };
        index[axis] += 1;
        index[axis + 1..].fill(0);
    }
    Ok(())
}

/// The number of entries of a tensor, or `usize::MAX` if that overflows.
pub(crate) fn volume(shape: impl IntoIterator<Item = usize>) -> usize {
    shape.into_iter().fold(1, usize::saturating_mul)
}

pub(crate) fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

pub(crate) fn least_common_multiple(numbers: impl IntoIterator<Item = usize>) -> usize {
    numbers.into_iter().fold(1, |all, next| all / greatest_common_divisor(all, next) * next)
}
