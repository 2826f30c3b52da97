//! Linear and logarithmic axes with round ticks.

use super::canvas::Text;

/// The most decades that a logarithmic axis shows.
const DECADES: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

pub struct Axis {
    scale: Scale,
    /// The ends, as logarithms if the scale is.
    ends: [f64; 2],
}

/// A tick's share of the way along its axis and, for a major one, its label.
pub type Tick = (f64, Option<Text>);

impl Axis {
    /// An axis that holds all finite `values`, with `margin` of their range to spare at each end that is not zero.
    pub fn around(values: impl Iterator<Item = f64>, scale: Scale, margin: f64) -> Self {
        let placed = values.map(|value| if scale == Scale::Log { value.log10() } else { value });
        let ends = placed.filter(|x| x.is_finite()).map(|x| [x, x]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [mut low, mut high] = ends.unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        if scale == Scale::Log {
            low = low.max(high - DECADES);
            // Two labels are the fewest that give a scale.
            if high.floor() - low.ceil() < 1.0 {
                (low, high) = (low.floor(), high.floor() + 1.0);
            }
        } else if size < 1e-100 {
            (low, high) = (0.0, 1.0);
        } else if high - low < 1e-4 * size {
            // What is constant but for round-off is drawn as constant.
            (low, high) = (low - 0.05 * size, high + 0.05 * size);
        }
        let spare = margin * (high - low);
        let at_zero = scale == Scale::Linear && (-1e-5 * high..0.06 * high).contains(&low);
        Self { scale, ends: [if at_zero { low.min(0.0) } else { low - spare }, high + spare] }
    }

    /// A linear one from the least to the greatest of some values, which must differ.
    pub fn tight(values: impl Iterator<Item = f64>) -> Self {
        let ends = values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
        Self { scale: Scale::Linear, ends }
    }

    pub fn span(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// How far along the axis a value lies, if it is on it.
    pub fn share(&self, value: f64) -> Option<f64> {
        let placed = if self.scale == Scale::Log { value.log10() } else { value };
        Some((placed - self.ends[0]) / (self.ends[1] - self.ends[0]))
            .filter(|share| (-1e-6..=1.0 + 1e-6).contains(share))
    }

    /// Ticks that cut a linear axis into at most `intervals` labelled steps.
    pub fn ticks(&self, intervals: f64) -> Vec<Tick> {
        let [low, high] = self.ends;
        let ticks: Vec<(f64, Option<Text>)> = match self.scale {
            Scale::Log => {
                let tick = |decade: i32, digit: i32| {
                    let label = (digit == 1).then(|| Text::math(&minus(format!("10^{{{decade}}}"))));
                    (f64::from(digit) * 10_f64.powi(decade), label)
                };
                (low.floor() as i32..=high as i32).flat_map(|decade| (1..10).map(move |d| tick(decade, d))).collect()
            }
            Scale::Linear => {
                let (step, power) = round_step((high - low) / intervals);
                let minor = step / 2.0;
                let tick = |i: i64| (i as f64 * minor, (i % 2 == 0).then(|| label(i as f64 * minor, power)));
                ((low / minor).floor() as i64..=(high / minor).ceil() as i64).take(100).map(tick).collect()
            }
        };
        ticks.into_iter().filter_map(|(value, label)| Some((self.share(value)?, label))).collect()
    }
}

/// The least of one, two or five times a power of ten that reaches a length, and that power.
pub fn round_step(least: f64) -> (f64, i32) {
    let power = least.log10().floor() as i32;
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|digit| (digit * 10_f64.powi(power), power));
    steps.find(|step| step.0 >= least).unwrap_or((10_f64.powi(power + 1), power + 1))
}

fn minus(text: String) -> String {
    text.replace('-', "−")
}

/// A multiple of `10^power`, with the digits that tell it from its neighbours.
fn label(value: f64, power: i32) -> Text {
    Text::math(&minus(match power {
        _ if value == 0.0 => "0".into(),
        -4..=4 => format!("{value:.*}", (-power).max(0) as usize),
        _ => format!("{:.0}·10^{{{power}}}", value / 10_f64.powi(power)),
    }))
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    fn labels(values: &[f64], scale: Scale) -> String {
        let ticks = Axis::around(values.iter().copied(), scale, 0.05).ticks(6.5);
        let spell = |text: Text| text.0.into_iter().map(|run| run.text).collect::<String>();
        ticks.into_iter().filter_map(|(_, label)| label.map(spell)).join(" ")
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&[0.0, 18.3], Scale::Linear), "0 5 10 15");
        assert_eq!(labels(&[-0.17, 0.22], Scale::Linear), "−0.1 0 0.1 0.2");
        assert_eq!(labels(&[1.5, 95.0], Scale::Log), "100 101 102");
        assert_eq!(labels(&[0.0, 0.5, 180.0], Scale::Log), "100 101 102");
    }

    #[test]
    fn constant_and_missing_data_still_have_an_axis() {
        for values in [&[][..], &[0.0], &[f64::NAN], &[15.68, 15.68 + 1e-13], &[1e-300], &[-3e200]] {
            assert!(!labels(values, Scale::Linear).is_empty() && !labels(values, Scale::Log).is_empty(), "{values:?}");
        }
    }
}
