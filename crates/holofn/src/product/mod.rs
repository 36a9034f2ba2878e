//! The machinery of several axes together.

pub(crate) mod cost;
pub(crate) mod drawn_grid;
pub(crate) mod joint_grid;
pub(crate) mod noise;
mod phases;
pub(crate) mod plan;
mod separable;
mod stack;
mod tensor;
mod ticks;

pub(crate) use stack::Stack;
pub(crate) use ticks::Ticks;
