//! The averaging window: the whole batches between two times, and their means.

use super::record::{History, Record};
use super::uncertainty::Estimate;
use crate::error::{Error, Result};
use crate::measure::{Batch, FlowGeometry, Moment};
use crate::text::figure;

/// A flow whose mean velocity is less than this share of its mean speed goes both ways, as Couette flow does.
pub const ONE_WAY: f64 = 0.1;

/// Limits on the times of the samples to average.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub from: Option<f64>,
    pub to: Option<f64>,
}

/// One or more consecutive batches.
pub struct Window<'a> {
    pub record: &'a Record,
    pub batches: &'a [Batch],
    /// Their sum.
    pub total: Batch,
    pub flow: FlowGeometry,
}

impl<'a> Window<'a> {
    /// The values of a series from the first sample to the last; none if there is no such series.
    pub fn rows<'h>(&self, history: &'h History, name: &str) -> &'h [f64] {
        let (times, [from, to]) = (history.get("time").unwrap_or_default(), self.total.times);
        let within = times.partition_point(|&time| time < from)..times.partition_point(|&time| time <= to);
        history.get(name).and_then(|values| values.get(within)).unwrap_or_default()
    }

    pub fn new(record: &'a Record, span: Span) -> Result<Self> {
        if record.averages.heights.len() < 2 {
            return Err(Error::input(
                "the run has no statistics; they need [statistics] in its case, and begin at its `start`, after any spin-up",
            ));
        }
        let all = &record.averages.batches[..];
        let (Some(first), Some(last)) = (all.first(), all.last()) else {
            return Err(Error::input("no samples yet; wait until the run has passed `statistics.start`, or lower it"));
        };

        // Times are multiples of the step and carry its round-off.
        let slack = 1e-9 * last.times[1].abs();
        let start = all.partition_point(|batch| span.from.is_some_and(|from| batch.times[0] < from - slack));
        let end = all.partition_point(|batch| span.to.is_none_or(|to| batch.times[1] <= to + slack));
        if start >= end {
            return Err(Error::input(format!(
                "no whole batch lies between --from and --to; the run has {} from t = {} to {}",
                all.len(),
                figure(first.times[0], 4),
                figure(last.times[1], 4)
            )));
        }

        let mut total = all[start].clone();
        all[start + 1..end].iter().for_each(|batch| total.merge(batch));
        let is_finite = |total: &Batch| match record.averages.lacks_profiles {
            true => total.balance.iter().all(|sum| sum.is_finite()),
            false => total.is_finite(),
        };
        if !is_finite(&total) {
            return Err(Error::input("the averages are not finite; choose a window before the run diverged with --to"));
        }

        let heights = &record.averages.heights;
        let channel = || FlowGeometry::channel((heights[heights.len() - 1] - heights[0]) / 2.0, record.viscosity);
        Ok(Self { record, batches: &all[start..end], total, flow: record.flow.clone().unwrap_or_else(channel) })
    }

    pub fn heights(&self) -> &'a [f64] {
        &self.record.averages.heights
    }

    /// Half of the distance between the first and the last plane.
    pub fn half_height(&self) -> f64 {
        (self.heights()[self.heights().len() - 1] - self.heights()[0]) / 2.0
    }

    /// The heights above the first plane, scaled to run from 0 to 2.
    pub fn scaled_heights(&self) -> Vec<f64> {
        self.heights().iter().map(|y| (y - self.heights()[0]) / self.half_height()).collect()
    }

    /// The heights above the first plane over the h of Re_τ. In an open channel they end at 1.
    pub fn y_over_h(&self) -> Vec<f64> {
        self.heights().iter().map(|y| (y - self.heights()[0]) / self.flow.half_height).collect()
    }

    /// A raw moment at each height.
    pub fn mean(&self, moment: Moment) -> Vec<f64> {
        (0..self.heights().len()).map(|height| average(&self.total, height, moment)).collect()
    }

    /// The largest root mean square of the velocity at any height.
    pub fn largest_speed(&self) -> f64 {
        let square = |height| [Moment::Uu, Moment::Vv, Moment::Ww].map(|moment| average(&self.total, height, moment));
        (0..self.heights().len()).map(|height| square(height).iter().sum::<f64>()).fold(0.0, f64::max).sqrt()
    }

    /// A raw moment in each batch.
    pub fn batched(&self, moment: Moment) -> Batched {
        self.listed(self.heights().len(), |batch, height| average(batch, height, moment))
    }

    /// `⟨(a − A)(b − B)⟩` in each batch, where `A` and `B` are the means over the whole window.
    pub fn covariance(&self, product: Moment, a: Moment, b: Moment) -> Batched {
        let (mean_a, mean_b) = (self.mean(a), self.mean(b));
        self.listed(self.heights().len(), |batch, i| {
            let of = |moment| average(batch, i, moment);
            of(product) - of(a) * mean_b[i] - mean_a[i] * (of(b) - mean_b[i])
        })
    }

    /// A list of `count` values in each batch.
    pub fn listed(&self, count: usize, value: impl Fn(&Batch, usize) -> f64) -> Batched {
        self.of_batches(|batch| (0..count).map(|index| value(batch, index)).collect())
    }

    pub fn of_batches(&self, profile: impl Fn(&Batch) -> Vec<f64>) -> Batched {
        Batched {
            profiles: self.batches.iter().map(profile).collect(),
            weights: self.batches.iter().map(Batch::weight).collect(),
        }
    }
}

/// A raw moment at one height, in one batch.
pub fn average(batch: &Batch, height: usize, moment: Moment) -> f64 {
    batch.moments[height * Moment::COUNT + moment as usize] / batch.samples as f64
}

/// A profile in each batch of a window.
#[derive(Clone)]
pub struct Batched {
    profiles: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl Batched {
    /// A linear function of the profile, in each batch.
    pub fn series(&self, of: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        self.profiles.iter().map(|profile| of(profile)).collect()
    }

    /// The time average of a linear function of the profile.
    pub fn estimate(&self, of: impl Fn(&[f64]) -> f64) -> Estimate {
        Estimate::of(&self.series(of), &self.weights)
    }

    /// The time average at each height.
    pub fn profile(&self) -> Profile {
        let estimates: Vec<_> = (0..self.profiles[0].len()).map(|i| self.estimate(|profile| profile[i])).collect();
        Profile {
            values: estimates.iter().map(|estimate| estimate.value).collect(),
            errors: estimates.iter().map(|estimate| estimate.error).collect(),
        }
    }

    /// The profile that a linear map makes of this one.
    pub fn map(&self, to: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self { profiles: self.profiles.iter().map(|profile| to(profile)).collect(), weights: self.weights.clone() }
    }
}

/// A time average at each height and, if there are enough batches, its standard errors.
pub struct Profile {
    pub values: Vec<f64>,
    pub errors: Option<Vec<f64>>,
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::measure::Moment;
    use crate::statistics::synthetic;

    #[test]
    fn takes_whole_batches_only() {
        let record = synthetic::record(6, 8, |time, _| vec![synthetic::Point::moving([time, 0.0, 0.0])]);
        let window = Window::new(&record, Span { from: Some(2.5), to: Some(6.0) }).unwrap();
        assert_eq!(window.total.times, [3.0, 6.0]);
        assert_eq!(window.mean(Moment::U)[0], 4.5);
        // The variance of 3, 4, 5, 6: the change of the plane mean in time counts as a fluctuation.
        assert_eq!(window.covariance(Moment::Uu, Moment::U, Moment::U).profile().values[0], 1.25);
    }

    #[test]
    fn heights_are_over_the_flows_own_h() {
        let open = Record {
            flow: Some(FlowGeometry { half_height: 2.0, ..FlowGeometry::channel(1.0, 0.01) }),
            ..synthetic::poiseuille()
        };
        for (record, top) in [(synthetic::poiseuille(), 2.0), (open, 1.0)] {
            assert_eq!(Window::new(&record, Span::default()).unwrap().y_over_h().last(), Some(&top));
        }
    }

    #[test]
    fn says_why_there_is_nothing_to_average() {
        let message = |record: &Record, from| Window::new(record, Span { from, to: None }).err().unwrap().to_string();
        let mut record = synthetic::poiseuille();
        assert!(message(&record, Some(99.0)).contains("no whole batch"));
        record.averages.batches[0].moments[0] = f64::NAN;
        assert!(message(&record, None).contains("not finite"));
        record.averages.batches.clear();
        assert!(message(&record, None).contains("no samples"));
        assert!(message(&Record::default(), None).contains("no statistics"));
    }
}
