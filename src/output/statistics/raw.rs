//! The raw record, bit for bit: the part of `statistics.h5` that checkpoints hold too.

use hdf5::{Group, H5Type};
use itertools::Itertools;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::{extras, mid_plane};
use crate::error::{Error, Result};
use crate::measure::{Batch, Moment, SPECTRUM_QUANTITIES, Slice, SpectrumGrid};
use crate::output::h5;
use crate::statistics::{Averages, DIRECTIONS, History, Record, Series};

/// Writes a record's attributes and its groups `history`, `steps`, `batches`, `mid_plane` and `slice` into `group`.
pub fn write_record(group: &Group, record: &Record) -> Result<()> {
    h5::write_text(group, "case", &record.case)?;
    h5::write_text(group, "label", &record.label)?;
    h5::write_scalar(group, "viscosity", record.viscosity)?;
    h5::write_scalar(group, "body_force", record.body_force)?;
    if let Some(flow) = &record.flow {
        h5::write_text(group, "flow", &serde_json::json!(flow).to_string())?;
    }
    h5::write_scalar(group, "record_checksum", checksum(record))?;
    write_history(&group.create_group("history")?, &record.history)?;
    if record.steps.rows() > record.history.rows() {
        let steps = group.create_group("steps")?;
        h5::write_scalar(&steps, "checksum", history_checksum(&record.steps))?;
        write_history(&steps, &record.steps)?;
    }
    write_averages(&group.create_group("batches")?, &record.averages)?;
    record.mid_plane.as_ref().map_or(Ok(()), |own| mid_plane::write(&group.create_group("mid_plane")?, own))?;
    record.slice.as_ref().map_or(Ok(()), |slice| write_slice(&group.create_group("slice")?, slice))
}

/// Reads what `write_record` wrote, and checks it against its checksum.
pub fn read_record(group: &Group) -> Result<Record> {
    let part = |name: &str| group.group(name).map_err(|_| Error::input(format!("the group `{name}` is missing")));
    let parse = |text: String| {
        serde_json::from_str(&text)
            .map_err(|error| Error::input(format!("the attribute `flow` is unreadable: {error}")))
    };
    let record = Record {
        case: h5::read_text(group, "case")?,
        label: h5::read_text(group, "label")?,
        viscosity: h5::read_scalar(group, "viscosity")?,
        body_force: h5::read_scalar(group, "body_force")?,
        flow: h5::read_text(group, "flow").ok().map(parse).transpose()?,
        history: read_history(&part("history")?)?,
        steps: if group.link_exists("steps") { read_history(&part("steps")?)? } else { History::default() },
        averages: read_averages(&part("batches")?)?,
        slice: group.link_exists("slice").then(|| read_slice(&part("slice")?)).transpose()?,
        mid_plane: group.link_exists("mid_plane").then(|| mid_plane::read(&part("mid_plane")?)).transpose()?,
    };
    let steps_hold = record.steps.rows() == 0
        || h5::read_scalar::<u64>(&*part("steps")?, "checksum")? == history_checksum(&record.steps);
    if !steps_hold || h5::read_scalar::<u64>(group, "record_checksum")? != checksum(&record) {
        return Err(Error::input("the statistics do not match their checksum"));
    }
    Ok(record)
}

fn history_checksum(history: &History) -> u64 {
    checksum(&Record { history: history.clone(), ..Record::default() })
}

/// Covers the case, the history, the planes' batches and the slice. `steps`, `mid_plane`, the durations and the `extras` have
/// checksums of their own. `flow` has none, and nor has the label, which users may change.
fn checksum(record: &Record) -> u64 {
    let mut hash = Xxh3::new();
    hash.update(h5::storable(&record.case).as_bytes());
    record.history.series.iter().for_each(|series| hash.update(series.name.as_bytes()));
    let mut add = |values: &[f64]| values.iter().for_each(|value| hash.update(&value.to_le_bytes()));
    add(&[record.viscosity, record.body_force]);
    record.history.series.iter().for_each(|series| add(&series.values));
    let Averages { heights, datum, spectra, batches, .. } = &record.averages;
    for values in [heights, datum, &spectra.heights, &spectra.lengths[..], &spectra.points.map(|count| count as f64)] {
        add(values);
    }
    for Batch { times, samples, moments, spectra: [x, z], spectrum_means, .. } in batches {
        [&times[..], &[*samples as f64], moments, x, z, spectrum_means].into_iter().for_each(&mut add);
    }
    if let Some(Slice { time, height, lengths, points, u }) = &record.slice {
        [&[*time, *height][..], lengths, &points.map(|count| count as f64), u].into_iter().for_each(&mut add);
    }
    hash.digest()
}

fn write_history(group: &Group, history: &History) -> Result<()> {
    h5::write_text(group, "order", &history.series.iter().map(|series| &series.name[..]).join("\n"))?;
    for Series { name, description, values } in &history.series {
        if matches!(&name[..], "step" | "iterations") && values.iter().all(|value| value.fract() == 0.0) {
            h5::write_vector(group, name, description, &values.iter().map(|&count| count as i64).collect::<Vec<_>>())?;
        } else {
            h5::write_vector(group, name, description, values)?;
        }
    }
    Ok(())
}

fn read_history(group: &Group) -> Result<History> {
    let read = |name: &str| {
        let values = h5::read_array(group, name)?;
        Ok(Series { name: name.into(), description: h5::read_text(&*group.dataset(name)?, "description")?, values })
    };
    Ok(History { series: h5::read_text(group, "order")?.lines().map(read).collect::<Result<_>>()? })
}

fn write_averages(group: &Group, averages: &Averages) -> Result<()> {
    let Averages { heights, datum, spectra: spectrum_grid, batches, .. } = averages;
    h5::write_text(group, "moment_names", &Moment::NAMES.join(" "))?;
    h5::write_text(group, "spectrum_names", &SPECTRUM_QUANTITIES.join(" "))?;
    h5::write_vector(group, "y", "Heights of the planes", heights)?;
    h5::write_vector(group, "u_datum", "Value of u about which the moments uuu and uuuu are taken", datum)?;
    h5::write_vector(group, "spectrum_y", "Heights of the spectra", &spectrum_grid.heights)?;
    h5::write_vector(group, "spectrum_lengths", "Periods in x and z", &spectrum_grid.lengths)?;
    h5::write_vector(group, "spectrum_points", "Sample points along x and z", &spectrum_grid.points)?;
    let samples: Vec<u64> = batches.iter().map(|batch| batch.samples).collect();
    h5::write_vector(group, "samples", "Samples in each batch", &samples)?;
    let durations: Vec<f64> = batches.iter().map(|batch| batch.duration).collect();
    h5::write_vector(group, "durations", "Time that each batch stands for: its weight in an average", &durations)?;
    h5::write_scalar(group, "durations_checksum", xxh3_64(bytemuck::cast_slice(&durations)))?;

    let stack = |name: &str, description: &str, shape: &[usize], part: &dyn Fn(&Batch) -> &[f64]| {
        let values: Vec<f64> = batches.iter().flat_map(part).copied().collect();
        h5::write_array(group, name, description, &[&[batches.len()], shape].concat(), &values)
    };
    let (planes, quantities) = (spectrum_grid.heights.len(), SPECTRUM_QUANTITIES.len());
    stack("times", "Times of the first and last sample, [batch, 2]", &[2], &|batch| &batch.times)?;
    let description = "Raw plane averages summed over the samples, [batch, y, moment_names]";
    stack("moments", description, &[heights.len(), Moment::COUNT], &|batch| &batch.moments)?;
    let description = "Means of u, v, w, p on the sample points, summed over the samples, [batch, spectrum_y, 4]";
    stack("spectrum_means", description, &[planes, quantities], &|batch| &batch.spectrum_means)?;
    let description = "Energy per mode, mean included, summed over the samples, [batch, spectrum_y, 4, mode]";
    for (direction, name) in DIRECTIONS.iter().enumerate() {
        let shape = [planes, quantities, spectrum_grid.modes(direction)];
        stack(&format!("spectra_{name}"), description, &shape, &|batch| &batch.spectra[direction])?;
    }
    extras::write(group, averages)
}

fn read_averages(group: &Group) -> Result<Averages> {
    let heights: Vec<f64> = h5::read_array(group, "y")?;
    let spectrum_grid = SpectrumGrid {
        heights: h5::read_array(group, "spectrum_y")?,
        lengths: read_pair(group, "spectrum_lengths")?,
        points: read_pair(group, "spectrum_points")?,
    };
    let samples: Vec<u64> = h5::read_array(group, "samples")?;
    let unstack = |name: &str, size: usize| -> Result<Vec<Vec<f64>>> {
        let values = h5::read_exactly(group, name, size.saturating_mul(samples.len()))?;
        Ok((0..samples.len()).map(|batch| values[batch * size..][..size].to_vec()).collect())
    };
    let rows = spectrum_grid.heights.len() * SPECTRUM_QUANTITIES.len();
    let mut parts = [
        unstack("times", 2)?,
        unstack("moments", heights.len() * Moment::COUNT)?,
        unstack("spectra_x", rows.saturating_mul(spectrum_grid.modes(0)))?,
        unstack("spectra_z", rows.saturating_mul(spectrum_grid.modes(1)))?,
        unstack("spectrum_means", rows)?,
    ];
    let durations = read_durations(group, samples.len())?;
    let batch = |(index, &samples): (usize, &u64)| {
        let [times, moments, x, z, spectrum_means] = parts.each_mut().map(|part| std::mem::take(&mut part[index]));
        Batch {
            times: [times[0], times[1]],
            samples,
            duration: durations[index],
            moments,
            spectra: [x, z],
            spectrum_means,
            ..Batch::default()
        }
    };
    let datum = h5::read_exactly(group, "u_datum", heights.len())?;
    let batches = samples.iter().enumerate().map(batch).collect();
    extras::read(group, Averages { heights, datum, spectra: spectrum_grid, batches, ..Averages::default() })
}

/// They are zero in a file that has none.
fn read_durations(group: &Group, count: usize) -> Result<Vec<f64>> {
    if !group.link_exists("durations") {
        return Ok(vec![0.0; count]);
    }
    let durations: Vec<f64> = h5::read_exactly(group, "durations", count)?;
    match h5::read_scalar::<u64>(group, "durations_checksum")? == xxh3_64(bytemuck::cast_slice(&durations)) {
        true => Ok(durations),
        false => Err(Error::input("the durations do not match their checksum")),
    }
}

fn write_slice(group: &Group, slice: &Slice) -> Result<()> {
    h5::write_scalar(group, "time", slice.time)?;
    h5::write_scalar(group, "y", slice.height)?;
    h5::write_vector(group, "lengths", "Periods in x and z", &slice.lengths)?;
    h5::write_vector(group, "points", "Sample points along x and z", &slice.points)?;
    let shape = [slice.points[1], slice.points[0]];
    h5::write_array(group, "u", "Streamwise velocity on one plane at one time, [z, x]", &shape, &slice.u)
}

fn read_slice(group: &Group) -> Result<Slice> {
    let points: [usize; 2] = read_pair(group, "points")?;
    Ok(Slice {
        time: h5::read_scalar(group, "time")?,
        height: h5::read_scalar(group, "y")?,
        lengths: read_pair(group, "lengths")?,
        points,
        u: h5::read_exactly(group, "u", points[0].saturating_mul(points[1]))?,
    })
}

fn read_pair<T: H5Type + Copy>(group: &Group, name: &str) -> Result<[T; 2]> {
    h5::read_exactly(group, name, 2).map(|values| [values[0], values[1]])
}
