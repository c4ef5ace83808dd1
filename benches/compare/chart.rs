//! The results as bar charts, on a logarithmic scale so that a loss is as long as an equal win.

use crate::suite::IDEAL;
use crate::table::{FENCED, LEVEL, Row, figure};

/// The README's bars: a row's label, and a peer.
const HEADLINES: [(&str, &str); 10] = [
    ("rhythm: a 2 ms loop after a 2 ms sleep", "rayon"),
    ("rhythm: a 50 µs loop after 200 µs of serial work", "rayon"),
    ("loop: filter 20,000", "rayon"),
    ("loop: sum of 2 million", "rayon"),
    ("par_sort, 2 million", "rayon"),
    ("fib(35)", "rayon"),
    ("fib(35) (always fenced)", "rayon"),
    ("fib(35)", "chili"),
    ("loop: sum of 2,000", "serial"),
    ("deque under a thief", "crossbeam-deque"),
];

pub fn headlines(rows: &[Row]) -> String {
    let bar = |(label, peer): (&str, &'static str)| {
        let row = rows.iter().find(|row| row.label() == label).expect("each headline is a row");
        let label = label.rsplit(": ").next().unwrap_or(label).replace(FENCED, "as on macOS");
        (label, row.ratio(peer).expect("its peer has run"), peer)
    };
    draw("The peer's time over purloin's", &HEADLINES.map(bar))
}

pub fn against_rayon(rows: &[Row]) -> String {
    let shown = rows.iter().filter(|row| ["", FENCED].contains(&row.variant.as_str()));
    let bars = shown.filter_map(|row| Some((row.label(), row.ratio("rayon")?, "")));
    draw("rayon's cost over purloin's", &bars.collect::<Vec<_>>())
}

pub fn against_the_best(rows: &[Row]) -> String {
    fn bar(row: &Row) -> Option<(String, f64, &str)> {
        let peers = row.ratios.iter().filter(|(peer, _)| peer != "serial" && peer != IDEAL);
        let (peer, ratio) = peers.min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((row.label(), *ratio, peer))
    }
    draw("The fastest peer's cost over purloin's", &rows.iter().filter_map(bar).collect::<Vec<_>>())
}

const WIDTH: f64 = 800.0;
const LINE: f64 = 19.0;
const TOP: f64 = 62.0;
/// Where the labels end, and where a ratio of one lies.
const LABELS: f64 = 320.0;
const ONE: f64 = 480.0;
const PER_DOUBLING: f64 = 50.0;

fn position(ratio: f64) -> f64 {
    ONE + ratio.log2().clamp(-3.0, 5.0) * PER_DOUBLING
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.0}' y='{y:.0}' text-anchor='{anchor}'>{words}</text>\n")
}

/// Each bar is a label, a ratio and the peer's name.
fn draw(title: &str, bars: &[(String, f64, &str)]) -> String {
    let bottom = TOP + LINE * bars.len() as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {}' width='{WIDTH}' \
         font-family='sans-serif' font-size='12' fill='#222'>\n\
         <rect width='100%' height='100%' fill='#fff'/>\n<g font-size='15' font-weight='bold'>{}</g>\n",
        bottom + 12.0,
        text(WIDTH / 2.0, 24.0, "middle", &format!("{title} (to the right, purloin is ahead)")),
    );
    for ratio in (-2..=5).map(|power| 2f64.powi(power)) {
        let (x, colour) = (position(ratio), if ratio == 1.0 { "#222" } else { "#ddd" });
        svg += &format!("<path d='M{x} {} V{bottom}' stroke='{colour}'/>\n", TOP - 4.0);
        svg += &text(x, TOP - 10.0, "middle", &format!("{ratio}×"));
    }
    for (line, (label, ratio, peer)) in bars.iter().enumerate() {
        let (y, end) = (TOP + LINE * line as f64, position(*ratio));
        let colour = match *ratio {
            ratio if LEVEL.contains(&ratio) => "#888",
            ..1.0 => "#d55e00",
            _ => "#0072b2",
        };
        let (x, width) = (end.min(ONE), (end - ONE).abs());
        svg += &format!(
            "<rect x='{x:.1}' y='{}' width='{width:.1}' height='13' fill='{colour}'/>\n",
            y + 2.0
        );
        svg += &text(LABELS, y + 13.0, "end", label);
        svg += &text(
            end.max(ONE) + 5.0,
            y + 13.0,
            "start",
            format!("{} {peer}", figure(*ratio)).trim(),
        );
    }
    svg + "</svg>\n"
}
