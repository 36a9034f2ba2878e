//! What a memory and an index have in common.

use holofn::bits::room::check_room;
use holofn::search::{Id, Search};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::boundary::{Object, convert};
use crate::errors::{Error, OrRaise};
use crate::ids;

/// The `allow` and the `tags` of a search.
#[derive(Default)]
pub struct Filter<'py> {
    numbers: Option<PyReadonlyArray1<'py, i64>>,
    ids: Option<Vec<Id>>,
    tags: Option<Vec<Id>>,
}

impl<'py> Filter<'py> {
    pub fn read(allow: Option<Object<'py>>, tags: Option<Object<'py>>) -> PyResult<Self> {
        let mut filter =
            Self { tags: tags.as_ref().map(ids::read_unordered).transpose()?, ..Self::default() };
        if let Some(allow) = allow {
            let plain: Object = convert(allow.py(), "unordered_ids", (allow,))?;
            filter.numbers = plain.extract().ok();
            filter.ids =
                filter.numbers.is_none().then(|| ids::from_converted(plain)).transpose()?;
        }
        Ok(filter)
    }

    pub fn narrow<'a>(&'a self, mut search: Search<'a>) -> PyResult<Search<'a>> {
        if let Some(numbers) = &self.numbers {
            search = search.with_allow_numbers(numbers.as_slice()?);
        }
        search = self.ids.as_deref().map_or(search, |ids| search.with_allow(ids));
        Ok(self.tags.as_deref().map_or(search, |tags| search.with_tags(tags)))
    }
}

/// Reads the tags of `rows` rows. There may be none, one for all rows, or one for each.
pub fn read_tags(tags: Option<Object>, rows: usize) -> PyResult<Vec<Option<Id>>> {
    let Some(tags) = tags else { return Ok(Vec::new()) };
    let (distinct, codes): (Object, PyReadonlyArray1<i64>) = convert(tags.py(), "tags", (tags,))?;
    let distinct = ids::from_converted(distinct)?;
    let codes = codes.as_slice()?;
    if codes.is_empty() && rows > 0 {
        return Err(Error::new_err(format!("there are {rows} rows, but no tags")));
    }
    check_room(codes.len(), size_of::<Id>(), codes.len()).or_raise()?;
    Ok(codes.iter().map(|&code| distinct.get(usize::try_from(code).ok()?).cloned()).collect())
}

/// Defines the methods of a class that wraps a `Live` value, and adds those that all of them have.
macro_rules! collection_methods {
    ($class:ident, $value:ty, { $($methods:tt)* }) => {
        impl $class {
            pub fn wrap(value: $value) -> Self {
                Self(holofn::search::Live::new(value))
            }

            fn value(&self) -> std::sync::Arc<$value> {
                self.0.snapshot()
            }
        }

        $crate::stored::stored_methods!($class, Ok, |this: &Self, _, path| this.0.save(path), {
            $($methods)*

            /// The number of components of each row.
            #[getter]
            fn dim(&self) -> usize {
                self.value().dim()
            }

            /// Remove the rows with these `ids`, and return how many there were.
            fn remove(&self, py: Python, ids: &Object) -> PyResult<usize> {
                let ids = $crate::ids::read_unordered(ids)?;
                $crate::threads::unlocked(py, || self.0.remove(&ids))
            }

            /// Return the tag of the row with this `id`, or None if it has none. An unknown id
            /// raises `KeyError`.
            fn tag(&self, id: &Object) -> PyResult<Option<Py<PyAny>>> {
                let value = self.value();
                match &$crate::ids::read(id)?[..] {
                    [key] if value.contains(key) => {
                        value.tag(key).map(|tag| $crate::ids::write_one(id.py(), tag)).transpose()
                    }
                    _ => Err(pyo3::exceptions::PyKeyError::new_err((id.clone().unbind(),))),
                }
            }

            /// Release the file of `connect` for another writer. Searches still work, and changes
            /// fail.
            fn close(&self, py: Python) {
                py.detach(|| self.0.close());
            }

            fn __enter__(this: Py<Self>) -> Py<Self> {
                this
            }

            #[pyo3(signature = (*_details))]
            fn __exit__(&self, py: Python, _details: &Object) {
                self.close(py);
            }

            fn __len__(&self) -> usize {
                self.value().len()
            }

            fn __contains__(&self, id: &Object) -> bool {
                $crate::ids::read(id).is_ok_and(|ids| matches!(&ids[..], [id] if self.value().contains(id)))
            }

            fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
                Ok(self.ids(py)?.call_method0("tolist")?.try_iter()?.into_any())
            }

            fn __repr__(&self) -> String {
                format!("{:?}", self.value())
            }
        });
    };
}
pub(crate) use collection_methods;
