//! Records a parallel sort, and writes `trace.json` for Perfetto and a picture, `timeline.svg`.
//!
//! `cargo run --release --features trace --example timeline -- DIR`

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use purloin::prelude::*;
use serde_json::Value;

const ITEMS: usize = 1_000_000;

/// The trace's name for each kind of slice, its colour, and how tall it is drawn.
const STATES: [(&str, &str, f64); 3] =
    [("run", "#7fb8e6", 28.0), ("search", "#e69f00", 18.0), ("sleep", "#b8bec6", 6.0)];
const INK: &str = "#1f2328";

const WIDTH: f64 = 900.0;
const LEFT: f64 = 130.0;
const RIGHT: f64 = WIDTH - 30.0;
const TOP: f64 = 56.0;
const ROW: f64 = 52.0;

/// Sorts in a new pool, and returns that pool's trace.
fn record() -> Result<Vec<u8>, Box<dyn Error>> {
    let mut rng = fastrand::Rng::with_seed(1998);
    let mut numbers: Vec<u64> = (0..ITEMS).map(|_| rng.u64(..)).collect();
    let pool = purloin::ThreadPoolBuilder::new().build()?;
    pool.install(|| numbers.par_sort());
    let mut json = Vec::new();
    pool.write_trace(&mut json)?;
    assert!(numbers.is_sorted());
    Ok(json)
}

/// Makes any text fit to stand between XML tags.
fn escape(text: &str) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(forbidden, "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(0.0)
}

/// The parts of a trace, and where they go in the picture. Times are in microseconds.
struct Picture<'a> {
    events: &'a [Value],
    /// The event that names each track, from the top down.
    tracks: Vec<&'a Value>,
    start: f64,
    length: f64,
}

impl<'a> Picture<'a> {
    fn new(events: &'a [Value]) -> Self {
        let slices = || events.iter().filter(|event| event["ph"] == "X");
        let start = slices().map(|it| number(&it["ts"])).fold(f64::INFINITY, f64::min);
        let end = slices().map(|it| number(&it["ts"]) + number(&it["dur"])).fold(0.0, f64::max);
        let tracks = events.iter().filter(|event| event["ph"] == "M").collect();
        Self { events, tracks, start, length: (end - start).max(1.0) }
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.events.iter().filter(move |event| event["name"] == name)
    }

    fn x(&self, time: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * (time - self.start) / self.length
    }

    /// The middle of the first track that is `wanted`.
    fn y(&self, wanted: impl Fn(&Value) -> bool) -> f64 {
        TOP + ROW * (self.tracks.iter().take_while(|track| !wanted(track)).count() as f64 + 0.5)
    }

    fn bottom(&self) -> f64 {
        TOP + ROW * self.tracks.len() as f64
    }

    /// The picture brings its own white ground, so it reads the same on any page.
    fn draw(&self, out: &mut impl Write) -> io::Result<()> {
        let (height, steals) = (self.bottom() + 76.0, self.named("steal").count());
        let title = format!("par_sort of {ITEMS} numbers, with {steals} steals");
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}"
 height="{height}" font-family="sans-serif" font-size="14" fill="{INK}">
<title>{title}</title>
<rect width="{WIDTH}" height="{height}" rx="8" fill="white"/>
<text x="{LEFT}" y="34" font-size="17" font-weight="bold">{title}</text>"#
        )?;
        self.draw_axis(out)?;
        self.draw_tracks(out)?;
        self.draw_legend(out, height - 24.0)?;
        writeln!(out, "</svg>")
    }

    fn draw_axis(&self, out: &mut impl Write) -> io::Result<()> {
        // Steps of 1, 2 or 5 times a power of ten, and at most ten of them.
        let unit = 10f64.powf((self.length / 10.0).log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * unit);
        let step = steps.find(|step| self.length / step <= 10.0).unwrap_or(10.0 * unit);
        let (bottom, y) = (self.bottom(), self.bottom() + 18.0);
        for time in (0..=(self.length / step) as u32).map(|tick| f64::from(tick) * step) {
            let (x, millis) = (self.x(self.start + time), time / 1000.0);
            writeln!(out, r##"<path d="M{x:.1} {TOP}V{bottom}" stroke="#e1e4e8"/>"##)?;
            writeln!(out, r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{millis} ms</text>"#)?;
        }
        Ok(())
    }

    fn draw_tracks(&self, out: &mut impl Write) -> io::Result<()> {
        let row_of = |event: &Value| self.y(|track| track["tid"] == event["tid"]);
        for track in &self.tracks {
            let name = escape(track["args"]["name"].as_str().unwrap_or_default());
            let (x, y) = (LEFT - 12.0, row_of(track) + 5.0);
            writeln!(out, r#"<text x="{x}" y="{y}" text-anchor="end">{name}</text>"#)?;
        }
        for (state, colour, height) in STATES {
            for slice in self.named(state) {
                let (start, y) = (number(&slice["ts"]), row_of(slice));
                let (left, right) = (self.x(start), self.x(start + number(&slice["dur"])));
                bar(out, left, right - left, y, colour, height)?;
            }
        }
        for steal in self.named("steal") {
            let victim = self.y(|track| track["args"]["worker"] == steal["args"]["victim"]);
            arrow(out, self.x(number(&steal["ts"])), victim, row_of(steal))?;
        }
        Ok(())
    }

    fn draw_legend(&self, out: &mut impl Write, y: f64) -> io::Result<()> {
        let (mut x, baseline) = (LEFT, y + 5.0);
        for (state, colour, height) in STATES {
            bar(out, x, 24.0, y, colour, height * 0.75)?;
            writeln!(out, r#"<text x="{}" y="{baseline}">{state}</text>"#, x + 32.0)?;
            x += 110.0;
        }
        arrow(out, x + 12.0, y - 11.0, y + 11.0)?;
        writeln!(out, r#"<text x="{}" y="{baseline}">steal, from victim to thief</text>"#, x + 26.0)
    }
}

/// A bar is never so narrow that it vanishes.
fn bar(out: &mut impl Write, x: f64, width: f64, y: f64, fill: &str, tall: f64) -> io::Result<()> {
    let (width, y) = (width.max(0.8), y - tall / 2.0);
    writeln!(out, r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{tall}" fill="{fill}"/>"#)
}

fn arrow(out: &mut impl Write, x: f64, from: f64, to: f64) -> io::Result<()> {
    let back = 8f64.copysign(from - to);
    writeln!(out, r#"<path d="M{x:.1} {from}V{to}l3 {back}h-6L{x:.1} {to}" stroke="{INK}"/>"#)
}

fn write_files(dir: &Path) -> Result<(), Box<dyn Error>> {
    fs::create_dir_all(dir)?;
    let json = record()?;
    let trace: Value = serde_json::from_slice(&json)?;
    let mut svg = Vec::new();
    Picture::new(trace["traceEvents"].as_array().ok_or("the trace has no events")?)
        .draw(&mut svg)?;
    for (path, bytes) in [(dir.join("trace.json"), json), (dir.join("timeline.svg"), svg)] {
        fs::write(&path, bytes)?;
        writeln!(io::stdout(), "wrote {}", path.display())?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let args: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let is_path = |arg: &Path| !matches!(arg.as_os_str().as_encoded_bytes(), [] | [b'-', ..]);
    let dir = match &args[..] {
        [dir] if is_path(dir) => dir,
        _ => {
            eprintln!("usage: timeline DIR, which writes DIR/trace.json and DIR/timeline.svg");
            return ExitCode::from(2);
        }
    };
    if let Err(error) = write_files(dir) {
        eprintln!("timeline: {}: {error}", dir.display());
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

#[test]
fn thread_names_stay_text_in_the_picture() {
    let name = "</text><b>&\0";
    let events = [serde_json::json!({ "ph": "M", "tid": 1, "args": { "name": name } })];
    let mut svg = Vec::new();
    Picture::new(&events).draw(&mut svg).unwrap();
    assert!(
        String::from_utf8(svg).unwrap().contains(">&lt;/text&gt;&lt;b&gt;&amp;\u{fffd}</text>")
    );
}
