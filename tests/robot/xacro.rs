//! Xacro files. The expected values are those of Python 3 and of the `xacro` tool.

use bevy_space_model::formats::UrdfSettings;

use crate::kit::write;

/// The name of the one link that `content` comes to.
fn expand(content: &str, settings: &UrdfSettings) -> Result<String, String> {
    let robot = settings.read_urdf(write("urdf.xacro", format!("<robot>{content}</robot>")));
    robot.map(|robot| robot.links()[0].name().to_owned()).map_err(|error| error.to_string())
}

fn value(text: &str) -> Result<String, String> {
    let properties = r#"<xacro:property name="late" value="${n * 2}"/><xacro:property name="n" value="3"/>
        <xacro:property name="form" value="{}_{}"/>"#;
    expand(&format!(r#"{properties}<link name="{}"/>"#, text.replace('<', "&lt;")), &UrdfSettings::default())
}

#[test]
fn expressions_come_to_what_python_makes_of_them() {
    for (text, want) in [
        ("${late}_$${n}_$", "6_${n}_$"),
        (
            "${1/2} ${7//2} ${-7//2} ${-7%3} ${2**3**2} ${-2**2} ${2**-1} ${1.+n} ${1e1}",
            "0.5 3 -4 2 512 -4 0.5 4.0 10.0",
        ),
        ("${1.0//0.1} ${round(2.675, 2)} ${2*[1]} ${'a b c'.split(' ', 1)}", "9.0 2.67 [1, 1] ['a', 'b c']"),
        ("${1 - 2 - 3} ${2 + 3 * 4} ${(2 + 3) * 4} ${8 / 2 / 2}", "-4 14 20 2.0"),
        ("${1 < n <= 3} ${3 > 2 > 2} ${not n == 3 or 'x'} ${n and 0} ${'a' not in 'cat'}", "True False x 0 False"),
        ("${'a' if n > 5 else 'b' if n > 2 else 1/0} ${None is not None}", "b False"),
        ("${[i * i for i in range(1, 6) if i % 2]} ${[[k for k in 'ab']]} ${(1,)[0]}", "[1, 9, 25] [['a', 'b']] 1"),
        (
            "${'0 1.5 2'.split(' ')[-2]} ${'abcd'[1:-1]} ${form.format('l', n)} ${'-'.join(str(v) for v in [1, 2])}",
            "1.5 bc l_3 1-2",
        ),
        ("${dict(a=1, b=dict(c=2)).b['c']} ${dict(a=1).get('z', 5)} ${len([1] * 3 + [2])}", "2 5 4"),
        (
            "${round(degrees(atan2(1, 1)))} ${math.floor(pi)} ${max(1, 2.5)} ${int('7') + float('0.5')} ${round(2.5)}",
            "45 3 2.5 7.5 2",
        ),
        ("$(eval n + 1) $(optenv NO_SUCH_VARIABLE_HERE a b)", "4 a b"),
    ] {
        assert_eq!(value(text).as_deref(), Ok(want), "{text}");
    }
}

#[test]
fn macros_blocks_includes_and_arguments_work_together() {
    let sizes = write("yaml", "base: &base {turn: !degrees 180, count: 2}\narm:\n  <<: *base\n  count: 3\n");
    let library = r#"<robot><xacro:property name="side" value="left"/>
        <xacro:macro name="wrap" params="prefix:=^|none tail:='a b' *first **rest">
          <xacro:element xacro:name="link"><xacro:attribute name="name" value="${prefix}_${side}_${tail}"/>
            <xacro:insert_block name="first"/><xacro:insert_block name="rest"/></xacro:element>
          <xacro:property name="made" value="${tail}" scope="parent"/>
        </xacro:macro></robot>"#;
    let content = format!(
        r#"<xacro:arg name="prefix" default="no"/><xacro:property name="prefix" value="$(arg prefix)"/>
        <xacro:include filename="{}" ns="parts"/>
        <xacro:property name="sizes" value="${{xacro.load_yaml('{}')}}"/>
        <xacro:parts.wrap tail="${{sizes.arm.count}}_${{round(sizes['arm']['turn'], 2)}}">
          <visual/><any><xacro:unless value="${{parts.side == 'left'}}"><collision/></xacro:unless></any>
        </xacro:parts.wrap>
        <xacro:if value="${{made != '3_3.14'}}"><link name="second root"/></xacro:if>"#,
        write("xacro", library).file_name().unwrap().display(),
        sizes.file_name().unwrap().display(),
    );
    assert_eq!(expand(&content, &UrdfSettings::default().with_arg("prefix", "my")).as_deref(), Ok("my_left_3_3.14"));
}

#[test]
fn a_fault_names_its_file_and_line_and_the_official_command() {
    let library = write(
        "xacro",
        "<robot>\n<xacro:macro name=\"m\" params=\"x\">\n<link name=\"${x.nope}\"/></xacro:macro></robot>",
    );
    let content = format!(r#"<xacro:include filename="{}"/><xacro:m x="1"/>"#, library.display());
    let error = expand(&content, &UrdfSettings::default().with_arg("a", "b")).unwrap_err();
    assert!(error.contains(&format!("line 3 of {}", library.display())) && error.contains("nope"), "{error}");
    assert!(error.contains("run `xacro ") && error.contains(" a:=b"), "{error}");
    for (text, want) in [
        ("$(arg size)", "size:=VALUE"),
        ("${1/0}", "by zero"),
        ("${lambda x: x}", "not supported"),
        ("${open('f')}", "\"open\""),
    ] {
        assert!(value(text).unwrap_err().contains(want), "{text}");
    }
}

#[test]
fn what_would_never_end_is_refused() {
    let property = |name: usize, value: String| format!(r#"<xacro:property name="p{name}" value="{value}"/>"#);
    let chain = |count: usize, value: fn(usize) -> String| {
        (1..=count).map(|name| property(name, value(name - 1))).collect::<String>()
            + &property(0, "x".into())
            + &format!(r#"<link name="${{p{count}}}"/>"#)
    };
    let doubling = r#"<xacro:macro name="m" params="n"><xacro:if value="${n}"><xacro:m n="${n-1}"/><xacro:m n="${n-1}"/></xacro:if></xacro:macro>"#;
    let looping = write("yaml", "a: 1");
    std::fs::write(&looping, format!("a: [[[[!degrees \"load_yaml('{}')\"]]]]", looping.display())).unwrap();
    for (content, want) in [
        (r#"<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>"#.into(), "400 deep"),
        (format!(r#"{doubling}<xacro:m n="60"/>"#), "64 MiB"),
        (chain(1000, |last| format!("${{str(p{last})}}")), "400 deep"),
        (chain(60, |last| format!("${{p{last}}}${{p{last}}}")), "64 MiB"),
        (chain(60, |last| format!("${{[p{last}, p{last}]}}")), "64 MiB"),
        (chain(1, |_| "${p1}".into()), "by itself"),
        (chain(1, |_| "${'ab' * 10**12}".into()), "64 MiB"),
        (chain(1, |_| format!("${{{}1}}", "(".repeat(500))), "40 deep"),
        (format!(r#"<link name="${{load_yaml('{}')}}"/>"#, looping.display()), "400 deep"),
    ] {
        let error = expand(&content, &UrdfSettings::default()).unwrap_err();
        assert!(error.contains(want), "{error}");
    }
}
