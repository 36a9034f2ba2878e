//! Loops over the entries of a tensor.

/// Visits the indices of a tensor of the given shape, the last one fastest.
pub(crate) fn for_each_index<E>(
    shape: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let mut index = vec![0; shape.len()];
    while !shape.contains(&0) {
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
