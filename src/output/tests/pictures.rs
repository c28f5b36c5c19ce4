use super::*;

fn plotted(name: &str, mesh: &Mesh, planned: usize, frames: impl IntoIterator<Item = Frame>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fill(open_plot(&path, mesh, planned).unwrap(), frames);
    assert_eq!(file_names(folder.path()), [name]);
    fs::read(path).unwrap()
}

/// The texts of the picture of a run that planned `planned` frames and reached the times 0, 1, … below `reached`.
fn texts(shape: &[usize], planned: usize, reached: i32) -> Vec<String> {
    let mesh = mesh(shape);
    let frames = (0..reached).map(|time| {
        let mut frame = frame(&mesh, time.into());
        frame.fields[0].exact = Some(vec![if time == 0 { f64::NAN } else { 1.0 }; mesh.nodes()]);
        frame
    });
    svg_texts(&String::from_utf8(plotted("u.svg", &mesh, planned, frames)).unwrap())
}

fn svg_texts(svg: &str) -> Vec<String> {
    let contents = svg.lines().filter_map(|line| line.strip_suffix("</text>")?.split_once('>'));
    contents.map(|(_, text)| text.to_owned()).collect()
}

#[track_caller]
fn assert_shows(texts: &[String], expected: &[&str]) {
    assert!(expected.iter().all(|text| texts.iter().any(|found| found == text)), "{texts:?}");
}

#[test]
fn each_dimension_has_its_picture() {
    assert_shows(&texts(&[], 3, 3), &["t", "θ", "mass", "exact"]);
    assert_shows(&texts(&[5], 2, 2), &["x", "θ", "t = 0", "t = 1", "exact"]);
    assert_shows(&texts(&[5, 5], 2, 2), &["x", "y", "θ at t = 0", "θ at t = 1"]);
    assert_shows(&texts(&[5, 5, 5], 1, 1), &["θ at t = 0, z = 1.5", "θ at t = 0, y = 1", "θ at t = 0, x = 0.5"]);
}

#[test]
fn many_times_are_thinned_but_the_last_is_shown() {
    let mut legend = texts(&[5], 101, 24);
    legend.retain(|text| text.starts_with("t = "));
    assert_eq!(legend, ["t = 0", "t = 10", "t = 20", "t = 23"]);
}

#[test]
fn an_animation_keeps_its_scale() {
    let mesh = mesh(&[1, 2]);
    let gif = plotted("u.gif", &mesh, 3, [0.0, 1.0, 2.0].map(|time| frame(&mesh, time)));
    let mut decoder = gif::DecodeOptions::new().read_info(gif.as_slice()).unwrap();
    // The colours of the lower and the upper node, whose values are the time and one more.
    let mut colours = Vec::new();
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        colours.push([340, 140].map(|y| frame.buffer[y * usize::from(frame.width) + 100]));
    }
    assert_eq!(colours.len(), 3);
    assert!(colours.windows(2).all(|pair| pair[0][1] == pair[1][0] && pair[0][0] != pair[0][1]), "{colours:?}");
}

#[test]
fn one_bad_node_shows_in_a_heat_map_with_more_nodes_than_pixels() {
    let mesh = mesh(&[700, 50]);
    for node in 7100..7104 {
        let mut frame = frame(&mesh, 0.0);
        frame.fields[0].values[node] = f64::NAN;
        let gif = plotted("u.gif", &mesh, 1, [frame]);
        let mut decoder = gif::DecodeOptions::new().read_info(gif.as_slice()).unwrap();
        let red = decoder.global_palette().unwrap().chunks(3).position(|colour| colour == Colour::MISSING.0).unwrap();
        assert!(decoder.read_next_frame().unwrap().unwrap().buffer.contains(&(red as u8)), "{node}");
    }
}

#[test]
fn awkward_fields_still_give_pictures() {
    let patterns = [[0.0; 2], [f64::MIN, f64::MAX], [f64::MAX; 2], [0.0, 5e-324], [f64::NAN, f64::INFINITY]];
    for shape in [&[][..], &[1], &[2], &[3001], &[1, 1], &[900, 2], &[2, 1, 2]] {
        for pattern in patterns {
            let mesh = mesh(shape);
            let mut frame = frame(&mesh, 0.0);
            frame.fields[0].values = pattern.into_iter().cycle().take(mesh.nodes()).collect();
            let svg = String::from_utf8(plotted("u.svg", &mesh, 1, [frame.clone()])).unwrap();
            let mut lines = svg.lines().filter(|line| !line.starts_with("<image"));
            assert!(lines.all(|line| !line.contains("NaN") && !line.contains("inf")), "{shape:?} {pattern:?}");
            assert!(plotted("u.gif", &mesh, 1, [frame.clone()]).starts_with(b"GIF89a"));
            for columns in [32, 200] {
                let text = preview(&mesh, &frame.fields[0], columns, false);
                assert!(text.lines().all(|line| line.chars().count() <= columns) && !text.contains('\x1b'), "{text}");
            }
        }
    }
}

#[test]
fn previews_have_high_values_at_the_top() {
    let lines = |shape: &[usize], colour| {
        let mesh = mesh(shape);
        preview(&mesh, &frame(&mesh, 0.0).fields[0], 40, colour).lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let curve = lines(&[3], false);
    assert!(curve[0].starts_with("2 ┤⠀") && !curve[0].ends_with('⠀') && curve[7].ends_with('⠀'), "{curve:?}");
    let map = lines(&[2, 2], false);
    assert!(map[0].starts_with('*') && map[0].ends_with('@') && map[13].starts_with(' '), "{map:?}");
    assert!(lines(&[2, 2], true)[0].ends_with("▀\x1b[0m"));
    assert!(lines(&[], true).is_empty());
}

#[test]
fn a_figure_shades_its_region_and_names_its_parts() {
    let side = Interval { low: -2.0, high: 2.0 };
    let ring = Region::from_predicate("|R| < 1", Rectangle { x: side, y: side }, |z| z.x.hypot(z.y - 1.0) > 0.5);
    let errors = Series::new("rk4", [1e-2, 1e-1, 0.0].map(|x| Point { x, y: x * x })).with_markers();
    let panels = vec![
        Panel { equal_aspect: true, regions: vec![ring], ..Panel::default() },
        Panel { x: ChartAxis::log("dt"), y: ChartAxis::log("error"), series: vec![errors], ..Panel::default() },
    ];
    let (figure, folder) = (Figure { panels }, tempfile::tempdir().unwrap());
    let saved =
        |name: &str| figure.save(&folder.path().join(name)).map(|()| fs::read(folder.path().join(name)).unwrap());
    assert_shows(&svg_texts(&String::from_utf8(saved("a.svg").unwrap()).unwrap()), &["|R| &lt; 1", "rk4", "10⁻⁴"]);

    let mut reader = png::Decoder::new(std::io::Cursor::new(saved("a.png").unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let row_bytes = reader.next_frame(&mut pixels).unwrap().line_size;
    let is_white = |y: usize| pixels[y * row_bytes + 3 * 550..][..3] == Colour::PAPER.0;
    assert!(is_white(300) && !is_white(700));

    assert!(saved("a.gif").is_err() && Figure::check_writable(&folder.path().join("missing/a.png")).is_err());
    assert!(is_plot_path(Path::new("a.GIF")) && !Figure::is_path(Path::new("a.gif")));
}
