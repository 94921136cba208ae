//! Draws each scene's ratio to the faster peer as an SVG bar chart.

const ROW: usize = 20;
const LEFT: f64 = 120.0;
/// The axis is logarithmic, from one half.
const PER_DOUBLING: f64 = 90.0;

pub struct SceneRatio {
    pub name: &'static str,
    pub ratio: f64,
}

fn position(ratio: f64) -> f64 {
    LEFT + PER_DOUBLING * (ratio.clamp(0.5, 32.0).log2() + 1.0)
}

pub fn svg(ratios: &[SceneRatio]) -> String {
    let bottom = ROW * (ratios.len() + 2);
    let width = position(32.0) + 50.0;
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{}" font-family="sans-serif" font-size="12">"#,
            bottom + ROW + 5
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        format!(
            r#"<text x="{LEFT}" y="22" font-size="14">Speed of Scoria over the faster peer</text>"#
        ),
    ];
    for tick in [1.0, 2.0, 4.0, 8.0, 16.0, 32.0] {
        let x = position(tick);
        lines.push(format!(
            r#"<path d="M{x} 34V{bottom}" stroke="lightgrey"/>"#
        ));
        lines.push(format!(
            r#"<text x="{x}" y="{}" text-anchor="middle">{tick}×</text>"#,
            bottom + 15
        ));
    }
    for (row, &SceneRatio { name, ratio }) in ratios.iter().enumerate() {
        let y = ROW * (row + 2) + 8;
        let start = position(1.0);
        let end = position(ratio);
        let colour = if ratio < 1.0 { "firebrick" } else { "teal" };
        lines.push(format!(
            r#"<text x="{}" y="{}" text-anchor="end">{name}</text>"#,
            start.min(end) - 8.0,
            y + 4
        ));
        lines.push(format!(
            r#"<path d="M{start} {y}H{end:.1}" stroke="{colour}" stroke-width="14"/>"#
        ));
        lines.push(format!(
            r#"<text x="{:.1}" y="{}">{ratio:.1}</text>"#,
            start.max(end) + 5.0,
            y + 4
        ));
    }
    lines.join("\n") + "\n</svg>\n"
}
