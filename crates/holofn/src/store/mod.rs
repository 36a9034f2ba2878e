//! The `.hfn` file format. `docs/format.md` describes its bytes.

mod atomic;
mod envelope;
mod functions;
mod hdc;
mod index;
mod journal;
mod live;
mod log;
mod memory;
mod models;
mod rows;
mod series;
mod sketches;
mod wire;

use std::fs::File;
use std::path::Path;

pub use atomic::{check_writable, write_atomically};
use holofn_bits::BitMatrix;
pub use live::{Collection, Live};
use log::Opened;
pub use log::starts_a_memory;
use wire::{Payload, Reader};

use crate::density::Density;
use crate::hdc::{Centroids, Graphs, NGrams, Projection, Records, SparseMemory, Windows};
#[cfg(feature = "solve")]
use crate::learn::Learner;
use crate::learn::Model;
use crate::search::{Index, Memory};
use crate::series::{Series, SeriesModel};
use crate::sketch::Sketch;
use crate::{BipolarFunction, Error, Function, Result, Space, System};

/// Something that can be kept in a `.hfn` file. This trait is sealed.
///
/// A file holds the recipe of its encoding, so it needs nothing else to be opened. Any damage is
/// detected, and a write replaces the old file only once the new one is whole.
///
/// Opening builds tables from the recipe, so a small file can ask for much. The default budget is
/// 600 MB and under a second for a file of up to 1 MiB, and more for a larger one. A file that
/// needs more is refused with [`Error::OverBudget`] before anything is built.
///
/// ```
/// use holofn::{Function, Options, Space, Stored, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let mut bytes = Function::transform(&space, |p| p[0])?.to_bytes();
/// assert!((Function::from_bytes(&bytes)?.evaluate(&[0.5])? - 0.5).abs() < 1e-6);
/// bytes[100] ^= 1;
/// assert!(Function::from_bytes(&bytes).is_err());
/// # Ok::<(), holofn::Error>(())
/// ```
pub trait Stored: Sized + sealed::Sealed {
    /// The bytes of the file.
    fn to_bytes(&self) -> Vec<u8>;

    /// Reads the bytes of a file.
    ///
    /// # Errors
    /// [`Error::Format`] if the bytes are damaged, are of a newer format version or hold something
    /// else, and [`Error::OverBudget`] if opening them would exceed the budget.
    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_within(bytes, 1.0)
    }

    /// Reads the bytes of a file, within `budget` times the default. Infinity lifts the limit.
    ///
    /// # Errors
    /// If `budget` is not positive, and otherwise as for [`from_bytes`](Self::from_bytes).
    fn from_bytes_within(bytes: &[u8], budget: f64) -> Result<Self>;

    /// Writes the file, atomically.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be written, is read-only, or has a writer connected to it.
    fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path, &self.to_bytes())
    }

    /// Reads the file.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read, and otherwise as for
    /// [`from_bytes`](Self::from_bytes).
    fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_within(path, 1.0)
    }

    /// Reads the file, within `budget` times the default.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read, and otherwise as for
    /// [`from_bytes_within`](Self::from_bytes_within).
    fn load_within(path: impl AsRef<Path>, budget: f64) -> Result<Self> {
        let path = path.as_ref();
        let bytes = File::open(path).and_then(|file| envelope::read_file(&file));
        let bytes = bytes.map_err(|error| Error::Io { path: path.into(), error })?;
        Self::from_bytes_within(&bytes, budget).map_err(|error| envelope::named(path, error))
    }
}

mod sealed {
    pub trait Sealed {}
}

fn encode(code: u32, value: &impl Payload) -> Vec<u8> {
    envelope::seal(code, |writer| value.write(writer))
}

fn decode<T: Payload>(reader: Reader) -> Result<T> {
    reader.decode(T::read)
}

fn wrong_kind(code: u32, wanted: &str) -> Error {
    let found = kind_name(code).unwrap_or("newer kind of thing");
    Error::Format(format!("the file holds {}, not {}", with_article(found), with_article(wanted)))
}

fn with_article(name: &str) -> String {
    format!("{} {name}", if name.starts_with('i') { "an" } else { "a" })
}

macro_rules! kinds {
    ($($(#[cfg($condition:meta)])? $code:literal => $variant:ident($type:ty), $name:literal;)*) => {
        /// Whatever a `.hfn` file holds, for when that is not known beforehand.
        ///
        /// ```
        /// use holofn::bits::BitMatrix;
        /// use holofn::{Document, Stored};
        ///
        /// let bytes = BitMatrix::with_rows(3, 100)?.to_bytes();
        /// assert_eq!(Document::from_bytes(&bytes)?.kind(), "bit matrix");
        /// # Ok::<(), holofn::Error>(())
        /// ```
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        #[expect(clippy::large_enum_variant, reason = "a program holds few, and matches on them")]
        pub enum Document {
            $(#[doc = concat!("One ", $name, ".")] $(#[cfg($condition)])? $variant($type),)*
        }

        fn kind_name(code: u32) -> Option<&'static str> {
            match code {
                $($code => Some($name),)*
                _ => None,
            }
        }

        impl Document {
            /// What it is, in a word or two.
            pub fn kind(&self) -> &'static str {
                match self {
                    $($(#[cfg($condition)])? Self::$variant(_) => $name,)*
                }
            }
        }

        impl sealed::Sealed for Document {}
        impl Stored for Document {
            fn to_bytes(&self) -> Vec<u8> {
                match self {
                    $($(#[cfg($condition)])? Self::$variant(value) => value.to_bytes(),)*
                }
            }

            fn from_bytes_within(bytes: &[u8], budget: f64) -> Result<Self> {
                Self::from_opened(Opened::new(bytes, budget)?)
            }
        }

        impl Document {
            fn from_opened(Opened { kind, payload, log }: Opened) -> Result<Self> {
                let mut document = match kind {
                    $($(#[cfg($condition)])? $code => decode(payload).map(Self::$variant),)*
                    code => Err(Error::Format(match kind_name(code) {
                        Some(name) => format!("the file holds a {name}, which needs the solve feature"),
                        None => format!("the file holds something of kind {code}, from a newer holofn"),
                    })),
                }?;
                match &mut document {
                    Self::Memory(memory) => log.replay(memory).map(drop)?,
                    Self::Index(index) => log.replay(index).map(drop)?,
                    _ => {}
                }
                Ok(document)
            }
        }

        $(
            $(#[cfg($condition)])?
            impl sealed::Sealed for $type {}
            $(#[cfg($condition)])?
            impl Stored for $type {
                fn to_bytes(&self) -> Vec<u8> {
                    encode($code, self)
                }

                fn from_bytes_within(bytes: &[u8], budget: f64) -> Result<Self> {
                    let opened = Opened::new(bytes, budget)?;
                    let kind = opened.kind;
                    match kind {
                        $code if opened.log.is_empty() => decode(opened.payload),
                        $code => match Document::from_opened(opened)? {
                            Document::$variant(value) => Ok(value),
                            _ => Err(wrong_kind(kind, $name)),
                        },
                        _ => Err(wrong_kind(kind, $name)),
                    }
                }
            }
        )*
    };
}

kinds! {
    1 => Function(Function), "function";
    2 => BipolarFunction(BipolarFunction), "bipolar function";
    3 => Density(Density), "density";
    4 => Model(Model), "model";
    #[cfg(feature = "solve")] 5 => Learner(Learner), "single-pass learner";
    6 => BitMatrix(BitMatrix), "bit matrix";
    7 => Space(Space), "space";
    8 => Records(Records), "record encoder";
    9 => Projection(Projection), "projection encoder";
    10 => NGrams(NGrams), "text encoder";
    11 => Windows(Windows), "window encoder";
    12 => Graphs(Graphs), "graph encoder";
    13 => Centroids(Centroids), "centroid classifier";
    14 => SparseMemory(SparseMemory), "sparse distributed memory";
    15 => Memory(Memory), "memory";
    16 => System(System), "system of functions";
    17 => Sketch(Sketch), "sketch";
    18 => Index(Index), "index";
    20 => Series(Series), "series encoder";
    21 => SeriesModel(SeriesModel), "series model";
}

impl Memory {
    /// An alias of [`load`](Stored::load). It reads the rows into memory, so nothing that later
    /// happens to the file can harm them.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or holds something other than a memory.
    // It does the same as `load`, and stays so that existing code compiles.
    #[doc(hidden)]
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(path)
    }
}

impl Document {
    /// The function that it holds or stands for: a density counts as its estimate.
    ///
    /// # Errors
    /// If it holds something other than one function or a density, or a density that has seen no
    /// points.
    pub fn into_function(self) -> Result<Function> {
        match self {
            Self::Function(function) => Ok(function),
            Self::BipolarFunction(function) => function.to_function(),
            Self::Density(density) => density.to_function(),
            Self::System(system) => Err(Error::Format(format!(
                "the file holds a system of functions, {system}, and not just one"
            ))),
            other => Err(Error::Format(format!(
                "the file holds {}, not a function",
                with_article(other.kind())
            ))),
        }
    }

    /// The model that it holds or stands for: a learner counts as its model so far.
    ///
    /// # Errors
    /// If it holds neither a model nor a learner, or solving for the learner's model fails.
    pub fn into_model(self) -> Result<Model> {
        match self {
            Self::Model(model) => Ok(model),
            #[cfg(feature = "solve")]
            Self::Learner(learner) => learner.to_model(),
            other => Err(Error::Format(format!(
                "the file holds {}, not a model",
                with_article(other.kind())
            ))),
        }
    }
}
