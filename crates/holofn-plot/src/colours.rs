//! From values to colours, through a palette of 255.

use plotters::style::colors::colormaps::ViridisRGB;

use super::scale::Scale;

/// The palette's last entry, for where there is no value.
pub(super) const BLANK: u8 = 255;
/// Values on the other side of zero that are smaller than this share are taken for noise.
const LEAST_OPPOSITE: f64 = 0.02;

pub(super) struct Colours {
    pub(super) scale: Scale,
    is_signed: bool,
}

impl Colours {
    /// Values of both signs get a diverging map, with zero in its pale middle.
    pub(super) fn covering(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let scale = Scale::covering(label, values.filter(|value| value.is_finite()), 0.0);
        let size = scale.end.max(-scale.start);
        let is_signed = scale.end.min(-scale.start) > LEAST_OPPOSITE * size;
        Self {
            scale: if is_signed { Scale::numbers(label, -size, size) } else { scale },
            is_signed,
        }
    }

    pub(super) fn index(&self, value: f64) -> u8 {
        if value.is_nan() {
            BLANK
        } else {
            (self.scale.share(value) * f64::from(BLANK - 1)).round() as u8
        }
    }

    pub(super) fn palette(&self) -> Vec<[u8; 3]> {
        let colour = |index: u8| {
            let share = f64::from(index) / f64::from(BLANK - 1);
            let viridis = ViridisRGB::get_color(share);
            if self.is_signed { diverging(share) } else { [viridis.0, viridis.1, viridis.2] }
        };
        (0..BLANK).map(colour).chain([[255; 3]]).collect()
    }
}

/// From dark blue through near white to dark red.
fn diverging(share: f64) -> [u8; 3] {
    const STOPS: [[f64; 3]; 5] = [
        [12., 54., 110.],
        [80., 150., 200.],
        [247., 247., 247.],
        [222., 110., 84.],
        [112., 6., 32.],
    ];
    let stop = ((share * 4.0) as usize).min(3);
    let position = share * 4.0;
    let from = STOPS[stop];
    let to = STOPS[stop + 1];
    std::array::from_fn(|c| (from[c] + (to[c] - from[c]) * (position - stop as f64)).round() as u8)
}
