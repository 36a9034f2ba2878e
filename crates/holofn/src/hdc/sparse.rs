use holofn_bits::{BitMatrix, Random};
use holofn_kernels::Kernels;

use crate::error::{Result, check_len, check_limit, ensure};
use crate::{Options, limits};

const ADDRESSES: u64 = u64::from_le_bytes(*b"sdm.addr");
/// The weight of the address in a read. The counters are whole numbers, so a weight below 1 only
/// breaks ties.
const TIE_BREAK_WEIGHT: f64 = 0.5;

/// Kanerva's sparse distributed memory. A value is added to the counters of the locations nearest
/// to its address, and is read back as their majority, also from a noisy address.
///
/// ```
/// use holofn::Options;
/// use holofn::bits::Random;
/// use holofn::hdc::SparseMemory;
///
/// let mut memory = SparseMemory::new(2000, 40, Options::default().with_dim(512))?;
/// let addresses = Random::new(1).matrix(20, 512)?;
/// let values = Random::new(2).matrix(20, 512)?;
/// memory.write(&addresses, &values)?;
/// assert_eq!(memory.read(&addresses)?, values);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseMemory {
    addresses: BitMatrix,
    /// The saturating counters, by location and then by component.
    pub(crate) counters: Vec<i16>,
    active: usize,
    options: Options,
}

impl SparseMemory {
    /// An empty memory of random locations, of which each address uses the `active` nearest.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`], `active` is not from 1 to `locations`, or
    /// the counters would take too much memory.
    pub fn new(locations: usize, active: usize, options: Options) -> Result<Self> {
        options.check()?;
        ensure!(
            (1..=locations).contains(&active),
            "1 to all {locations} locations can be active, not {active}"
        );
        check_limit(
            "bytes of counters (twice the locations times the dimension)",
            locations.saturating_mul(2 * options.dim().max(32)),
            4 * limits::MODEL_BYTES,
        )?;
        let addresses =
            Random::stream(options.seed(), ADDRESSES).matrix(locations, options.dim())?;
        holofn_bits::room::check_room(locations, size_of::<i16>() * options.dim(), locations)?;
        Ok(Self { addresses, counters: vec![0; locations * options.dim()], active, options })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The number of locations.
    pub fn locations(&self) -> usize {
        self.addresses.len()
    }

    /// How many locations an address uses.
    pub fn active(&self) -> usize {
        self.active
    }

    /// Stores each value at its address.
    ///
    /// # Errors
    /// If there is not one value for each address, or either has another dimension than the memory.
    pub fn write(&mut self, addresses: &BitMatrix, values: &BitMatrix) -> Result<()> {
        check_len("values", addresses.len(), values.len())?;
        check_len("components", self.dim(), values.dim())?;
        for (value, near) in values.rows().zip(self.addresses.top_k_batch(addresses, self.active)?)
        {
            let signs: Vec<i16> = value.signs().map(i16::from).collect();
            for location in near {
                let counters = self.counters[location.index * signs.len()..].iter_mut();
                counters
                    .zip(&signs)
                    .for_each(|(counter, &sign)| *counter = counter.saturating_add(sign));
            }
        }
        Ok(())
    }

    /// The value at each address. A component whose counters sum to zero takes the sign of the
    /// address.
    ///
    /// # Errors
    /// If the addresses have another dimension than the memory.
    pub fn read(&self, addresses: &BitMatrix) -> Result<BitMatrix> {
        let dim = self.dim();
        let near = self.addresses.top_k_batch(addresses, self.active)?;
        let size = (addresses.len(), dim, addresses.len() * (self.active + 8) * dim / 4);
        BitMatrix::build(
            size,
            || Ok(vec![0.0; dim.next_multiple_of(64)]),
            |sums, index, out| {
                sums.fill(0.0);
                addresses.row(index).accumulate_into(TIE_BREAK_WEIGHT, &mut sums[..dim])?;
                for location in &near[index] {
                    let counters = &self.counters[location.index * dim..][..dim];
                    sums.iter_mut()
                        .zip(counters)
                        .for_each(|(sum, &counter)| *sum += f64::from(counter));
                }
                out.edit_words(|words| Kernels::active().signs(words, sums));
                Ok(())
            },
        )
    }
}
