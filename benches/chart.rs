//! Draws how many times faster native code on one worker is than each other engine, as an SVG file.

use std::fmt::Write;

use crate::engines::Engine;
use crate::table::Row;

const LEFT: f64 = 80.0;
const WIDTH: f64 = 600.0;
const ROW: f64 = 26.0;
const TOP: f64 = 70.0;
/// The axis runs between these powers of two.
const AXIS: [i32; 2] = [-2, 8];

fn x(ratio: f64) -> f64 {
    let [least, most] = AXIS.map(f64::from);
    LEFT + WIDTH * (ratio.log2().clamp(least, most) - least) / (most - least)
}

/// Shapes differ as well as colours, so that the chart reads without colour.
fn marker(engine: Engine, x: f64, y: f64) -> Option<String> {
    let (colour, path) = match engine {
        Engine::Klic => ("#0072b2", "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"),
        Engine::Ocaml => ("#d55e00", "m0-6l6 11h-12z"),
        Engine::Erlang => ("#009e73", "m-4.5-4.5h9v9h-9z"),
        Engine::Interpreter => ("#777777", "m0-6l6 6l-6 6l-6-6z"),
        Engine::Native | Engine::TwoWorkers => return None,
    };
    Some(format!(r#"<path d="M{x:.1} {y:.1}{path}" fill="{colour}"/>"#))
}

pub fn draw(engines: &[Engine], rows: &[Row]) -> Result<String, std::fmt::Error> {
    let bottom = TOP + ROW * rows.len() as f64;
    let mut svg = String::new();
    let (width, height) = (LEFT + WIDTH + 30.0, bottom + 30.0);
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="13">"#
    )?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    writeln!(
        svg,
        r#"<text x="{LEFT}" y="22" font-weight="bold">Time relative to lfcc on one worker (left of 1, lfcc is slower)</text>"#
    )?;
    let drawn = engines.iter().filter(|&&engine| marker(engine, 0.0, 0.0).is_some());
    for (index, &engine) in drawn.enumerate() {
        let left = LEFT + 6.0 + 110.0 * index as f64;
        let shape = marker(engine, left, 46.0).unwrap_or_default();
        writeln!(svg, r#"{shape}<text x="{}" y="51">{}</text>"#, left + 12.0, engine.name())?;
    }
    for power in AXIS[0]..=AXIS[1] {
        let ratio = 2f64.powi(power);
        let (x, colour) = (x(ratio), if power == 0 { "black" } else { "#dddddd" });
        writeln!(svg, r#"<path d="M{x} {TOP}V{bottom}" stroke="{colour}"/>"#)?;
        writeln!(
            svg,
            r#"<text x="{x}" y="{}" text-anchor="middle">{ratio}</text>"#,
            bottom + 18.0
        )?;
    }
    for (index, row) in rows.iter().enumerate() {
        let y = TOP + ROW * (index as f64 + 0.5);
        writeln!(
            svg,
            r#"<text x="{}" y="{}" text-anchor="end">{}</text>"#,
            LEFT - 10.0,
            y + 4.0,
            row.name
        )?;
        let markers = engines
            .iter()
            .enumerate()
            .filter_map(|(column, &engine)| marker(engine, x(row.ratio(column)?), y));
        writeln!(svg, "{}", markers.collect::<String>())?;
    }
    Ok(svg + "</svg>\n")
}
