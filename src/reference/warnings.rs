//! The warnings of a comparison.

use super::comparison::Comparison;
use super::data_set::Reynolds;
use crate::measure::FlowKind;
use crate::statistics::{FEWEST_FOR_ERRORS, rows_are_aliased, samples_are_aliased};
use crate::text::short;

/// Reynolds numbers that differ by more than this share are warned of.
const MISMATCH: f64 = 0.05;

impl Comparison<'_> {
    /// Why the run is not scored, or why its reference may not suit it.
    fn why_unscored(&self) -> Option<String> {
        if let Some(hill) = &self.hill {
            let files =
                hill.errors().is_none().then(|| "not scored; give --dns a folder with Breuer's profiles".into());
            let (own, dns) =
                (hill.reynolds, hill.dns_reynolds().filter(|dns| (hill.reynolds / dns - 1.0).abs() > MISMATCH));
            return files.or(
                dns.map(|dns| format!("Reynolds number mismatch: the run's is {own:.0} and the DNS's is {dns:.0}"))
            );
        }
        let Some(reference) = self.reference else {
            let flow = &self.derived.window.flow;
            let what = match flow.kind {
                FlowKind::Other if !self.derived.has_profiles() => return None,
                _ if flow.is_free_convection => return None,
                _ if flow.is_buoyant() => "it has buoyancy",
                _ if flow.rotates_or_is_buoyant() => "it rotates",
                _ if !self.derived.has_profiles() => "only a box or an extrusion has profiles",
                FlowKind::Other if flow.homogeneous == [true; 3] => "it has no walls",
                FlowKind::Channel | FlowKind::Pipe => {
                    return Some("not scored against DNS, since its walls bear no stress".into());
                }
                FlowKind::Couette => "its walls slide against each other",
                FlowKind::Duct => "it is a duct",
                FlowKind::Plane => {
                    "it does not have two solid walls in steady motion and a force that treats them alike"
                }
                _ => "its planes of statistics are not homogeneous and parallel to two walls",
            };
            let units = if self.u_tau().is_normal() { "" } else { ", and its wall stress is unknown" };
            return Some(format!("not scored against channel DNS, since {what}{units}"));
        };
        let (kind, number) = match self.reynolds {
            Reynolds::Bulk(number) => ("bulk", number),
            Reynolds::Friction(number) => ("friction", number),
        };
        let Some(ratio) = reference.mismatch(self.reynolds) else {
            return Some("the DNS file gives no Reynolds number; add a line such as `# Re_tau = 180`".into());
        };
        ((ratio - 1.0).abs() > MISMATCH).then(|| {
            let numbers =
                format!("the run's {kind} Reynolds number is {number:.0} and the DNS's is {:.0}", number / ratio);
            format!("Reynolds number mismatch: {numbers}; choose another with --dns")
        })
    }

    /// What a reader should know before trusting the figures.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.why_unscored());
        if let Some(reference) = self.reference.filter(|reference| reference.path.is_none()) {
            let remedy = match reference.data.is_pipe {
                true => "give --dns a table whose header says `pipe flow`",
                false => "run scripts/fetch-dns.sh for the profiles, or give --dns",
            };
            warnings.push(format!("no DNS files, so only published summary figures are compared; {remedy}"));
        }
        warnings.extend(self.derived.unresolved().map(|unresolved| unresolved.to_string()));
        warnings.extend(self.derived.imbalances.warnings());
        if !self.derived.forces.is_empty() && rows_are_aliased(&self.derived.window) {
            warnings.push("the history's rows are too far apart to follow the forces; lower `history.every`".into());
        }
        if samples_are_aliased(&self.derived.window) {
            let fault = "all samples meet an oscillation at the same phase, so they give no mean in time";
            warnings.push(format!("{fault}; choose a `statistics.every` that is no multiple of its period"));
        }
        let heating = self.derived.window.flow.heating.as_ref();
        let has_slopes_only = self.derived.window.total.ends.is_empty();
        if has_slopes_only
            && heating.is_some_and(|heating| heating.has_eddy_viscosity && heating.heated.contains(&true))
        {
            warnings
                .push("the scalar's wall flux leaves out the eddy diffusivity, so the Nusselt number is low".into());
        }
        if self.derived.has_profiles() && !self.derived.fluctuates() {
            warnings.push("the flow is laminar in this window".into());
        } else if self.derived.window.batches.len() < FEWEST_FOR_ERRORS {
            warnings.push("too few batches for error bars; average for longer".into());
        }
        warnings.extend(self.derived.missed_bulk().map(|[mean, target]| {
            let [mean, target] = [mean, target].map(short);
            format!("the bulk velocity is {mean}, and not {target}; `forcing.control = \"exact\"` holds it")
        }));
        warnings.extend(self.derived.unlike_walls().map(|numbers| {
            let [lower, upper] = numbers.map(short);
            format!("the window is not stationary: the layer's walls have the Nusselt numbers {lower} and {upper}")
        }));
        if let Some((name, change)) = self.derived.drift() {
            warnings.push(format!(
                "the window is not stationary: the {name} changes by {:+.1}% from its first quarter to its last half; \
                 start later with --from, or run for longer",
                100.0 * change
            ));
        }
        warnings
    }
}
