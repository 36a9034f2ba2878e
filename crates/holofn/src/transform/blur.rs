//! The warning about derivatives near an end, where a transform has the boundary bias of a kernel
//! smoother.

use std::fmt;

use super::function::{Function, KindData};
use crate::axis::Axis;
use crate::recipe::Shape;

/// How far the blur of an end reaches on a step variable, in length scales.
const STEP_REACH: f64 = 1.5;
/// The length scales that a smooth variable adds to the reach, for each unit of its sigmoid's
/// width.
const REACH_PER_WIDTH: f64 = 8.0;

/// The warning that a derivative of an integral transform was taken too near an end to be right.
///
/// Near an end or a break the kernel is one-sided, which flattens the back-transform: the slope of
/// f(x) = x comes out as a third at the end itself, however short the length scale is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EndBlur {
    /// The name of the first variable that is affected.
    pub variable: String,
    /// How far from an end or a break the blur reaches along it, in the units of its scale.
    pub reach: f64,
}

impl fmt::Display for EndBlur {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reach: f64 = format!("{:.1e}", self.reach).parse().unwrap_or(self.reach);
        write!(
            f,
            "an integral transform flattens toward its ends and breaks, so its derivative by {} \
             is wrong within {reach} of them; least squares with the smooth shape is right up to \
             the ends",
            self.variable
        )
    }
}

impl Function {
    /// A warning if the derivative of these `orders` is spoilt by the ends' blur at any of the
    /// `points`. A function that was fitted or solved for has no such blur.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!(line.end_blur(&[0.5], &[1]).is_none() && line.end_blur(&[1.0], &[1]).is_some());
    /// # Ok::<(), holofn::Error>(())
    /// ```
    pub fn end_blur(&self, points: &[f64], orders: &[usize]) -> Option<EndBlur> {
        let axes = self.encoding.axes();
        let is_blurred = !matches!(self.kind_data, KindData::Fit) && !self.is_constant();
        let mut at_risk = axes.iter().zip(orders).enumerate().filter(|(_, (axis, order))| {
            is_blurred && **order > 0 && !axis.variable.periodic && !axis.is_set()
        });
        at_risk.find_map(|(index, (axis, _))| {
            let reach = reach(axis);
            let is_near = |&x: &f64| {
                self.encoding.variables()[index].domain().contains(&x) && {
                    let x = self.encoding.variables()[index]
                        .scale()
                        .apply(x)
                        .clamp(axis.variable.start, axis.variable.end);
                    axis.locate(x).is_ok_and(|(piece, _)| {
                        (x - piece.ruler.start).min(piece.ruler.end - x) < reach
                    })
                }
            };
            let is_at_risk = points.iter().skip(index).step_by(axes.len()).any(is_near);
            is_at_risk.then(|| EndBlur { variable: axis.variable.name.clone(), reach })
        })
    }
}

/// The distance from an end beyond which the slope of a straight line is right to 2%.
fn reach(axis: &Axis) -> f64 {
    let width = if let Shape::Smooth(width) = axis.variable.shape { width } else { 0.0 };
    (STEP_REACH + REACH_PER_WIDTH * width) * axis.length_scale
}
