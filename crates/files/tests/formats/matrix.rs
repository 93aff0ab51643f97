use ndarray::array;
use rmtr_files::internal::fault::Fault;
use rmtr_files::internal::input::Format;

use crate::{assert_refused, input};

fn parse(text: impl AsRef<[u8]>) -> Result<input::Input, Fault> {
    input::parse(text.as_ref(), Format::Matrix, None)
}

#[test]
fn every_spelling_gives_the_same_matrix() {
    let expected = array![[1.5, -2.0, 3.0], [4.0, 5.25, 600.0]].into_dyn();
    for text in [
        "1.5,-2,3\n4,5.25,600",
        "1.5, -2,\t3,\r\n\r\n4 , 5.25, 6e2,\r\n,,,\r\n",
        "  1.5   −2 3\n+4 5.25 6.0D+02 # last\n",
        "1,5 -2 3\n4 5,25 600",
        "1,5\t-2\t3\n4\t5,25\t600",
        "sep=;\n1,5;-2;3\n4;5,25;600",
        "\"1,5\",-2,3\n4,\"5,25\",\"600\"",
        "\u{feff}# a; b\n% c\n1.5,-2,3\n// d\n4,5.25,600",
        "Load; run 7, 2024\n\na,b,c\n1.5,-2,3\n4,5.25,600",
        "Run 7\n1.5 -2 3\n4 5.25 600",
        ",1.5,-2,3\n,4,5.25,600",
        ",0,1,2\n0,1.5,-2,3\n1,4,5.25,600",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,3\n\"2\",4,5.25,600",
    ] {
        assert_eq!(parse(text).expect(text).values, expected, "{text}");
    }
    assert_eq!(parse(b"H\xf6he,b,c\n1.5,-2,3\n4,5.25,600").unwrap().values, expected);
}

#[test]
fn one_row_or_column_is_one_dimensional() {
    for text in ["1.5,2,3", "u\n1.5\n2\n3\n", "1,5;\n2;\n3;"] {
        assert_eq!(parse(text).unwrap().values, array![1.5, 2.0, 3.0].into_dyn(), "{text}");
    }
}

#[test]
fn non_finite_cells_are_values_and_never_a_heading() {
    let values = parse("NaN,inf,-Infinity\n1,2,3").unwrap().values;
    assert!(values[[0, 0]].is_nan());
    assert_eq!([values[[0, 1]], values[[0, 2]]], [f64::INFINITY, f64::NEG_INFINITY]);
}

#[test]
fn whatever_is_skipped_or_doubtful_is_noted() {
    assert!(parse("1,2,3\n\n4,5,6").unwrap().notes.is_empty());
    assert!(parse("a,b,c\n4,5,6").unwrap().notes[0].contains("heading on line 1"));
    assert!(parse("1,2,3\n,,\n4,5,6").unwrap().notes[0].contains("line 2"));
    assert!(parse("0,1,2\n3,4,5").unwrap().notes[0].contains("read as data"));
}

#[test]
fn doubtful_input_stops_with_its_place() {
    for (text, expected) in [
        ("1,5\n2,5\n3,5", "either two numbers or one"),
        ("1,234\t5\n6\t7,500", "decimal mark or a thousands separator"),
        ("1.234;5\n6;7.500", "decimal mark or a thousands separator"),
        ("1,5;2\n3.5;4", "another decimal mark"),
        ("1,05,2,5\n3,5,4,5", "rest of a number"),
        ("0,1,2\n0.5,1.5,2.5", "may number the columns"),
        ("x1,2,3\n4,5,6", "line 1, column 1: `x1` is not a number"),
        ("NA,NA,NA\n4,5,6", "`NA` is not a number"),
        ("#N/A,2,3\n4,5,6", "`#N/A` is not a number"),
        ("１．５\n2\n3", "is not a number"),
        ("1\t\t3\n4\t\t6", "line 1, column 2 is empty"),
        ("a,b,c\n1.5,2,\n4,5,", "line 2, column 3 is empty"),
        ("\"\"\n1.5\n2", "line 1 is an empty cell"),
        ("1,2,3\n4,5", "line 2 has 2 values, but line 1 has 3"),
        (",a,b\n7,1,2", "first column has no heading"),
        ("# rmtr shape: 2x2x3\n1,2,3", "states the shape"),
        ("a,b,c\n", "no rows of numbers"),
    ] {
        assert_refused(parse(text), expected);
    }
    assert_refused(parse(b"1 2 3\n4 \x965 6"), "line 2 is not UTF-8");
}

#[test]
fn row_numbers_are_skipped_where_the_heading_marks_them() {
    let expected = array![[1.5, 2.5], [4.5, 5.5]].into_dyn();
    for text in [
        "\"V1\" \"V2\"\n\"1\" 1.5 2.5\n\"2\" 4.5 5.5",
        "index,a,b\n0,1.5,2.5\n1,4.5,5.5",
        "index,a,b\n0.0,1.5,2.5\n1.0,4.5,5.5",
        "depth,0,1\n0,1.5,2.5\n1,4.5,5.5",
    ] {
        let input = parse(text).unwrap();
        assert_eq!(input.values, expected, "{text}");
        assert!(input.notes[1].contains("skipped the first column"));
    }
    let doubtful = parse("t,a,b\n0,1.5,2.5\n1,4.5,5.5").unwrap();
    assert_eq!(doubtful.values.shape(), [2, 3]);
    assert!(doubtful.notes[1].contains("head it `index`"));
    assert!(parse("1.5,2.5,\n3.5,4.5,").unwrap().notes[0].contains("comma that ends each row"));
}

#[test]
fn an_esri_grid_has_north_up_and_nan_for_no_data() {
    let header = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n";
    let values = parse(format!("{header}1 2 3\n4 -9999 6\n")).unwrap().values;
    assert!(values[[1, 0]].is_nan());
    let known = values.mapv(|height| if height.is_nan() { 0.0 } else { height });
    assert_eq!(known, array![[4.0, 1.0], [0.0, 2.0], [6.0, 3.0]].into_dyn());
    assert!(parse(format!("{header}1 2 3\n")).is_err());
}
