//! `Function` and `BipolarFunction`. Each has a method that returns the other, so both are declared
//! in `classes`, apart from their methods.

mod bipolar;
mod callbacks;
mod classes;
mod methods;
mod picture;

pub use callbacks::calling_back;
pub use classes::{BipolarFunction, Function};
pub use picture::picture;
