"""What a table's columns may be called, in English and Chinese."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.tables.angles import HEMISPHERES, hemisphere_of
from arrayloc.io.tables.times import is_zone

PHASE_COLUMNS = ("P", "Pg", "Pb", "Pn", "PmP", "S", "Sg", "Sb", "Sn", "SmS")
PRINTED_PHASES = ("P", "Pg", "Pn", "PmP", "S", "Sg", "Sn", "SmS")
TENSOR = ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")
# These are only drawn, so a repeated heading, as for a second nodal plane, and spare cells are passed over.
MAP_TABLES = ("solutions", "mechanisms")
BLOCK_EDGES_DEG = ("west_deg", "east_deg", "south_deg", "north_deg")
BLOCK_EDGES_KM = ("west_km", "east_km", "south_km", "north_km", "origin_latitude", "origin_longitude")

# Where a table has several of a column's names, the earliest here counts. Ours is first unless it is listed.
_EVENT = (
    "event evid event_no event_number event_index event_idx eq_id 事件编号 事件号 事件id 事件 地震编号"
    " 地震序号"
)
_STATION = (
    "station_code sta sta_code stn station_id 台站代码 台站编码 台站 台站代号 台码"
    " code station_name 台站名 台站名称"
    " 台名 台站编号 台站号 sensor 传感器"
)
_NETWORK = {"network": "net network_code 台网代码 台网"}
_PLACE = {
    "latitude": "lat station_latitude station_lat sta_lat stla 纬度 台站纬度 北纬 南纬",
    "longitude": "lon long lng station_longitude station_lon sta_lon stlo 经度 台站经度 东经 西经",
    "latitude_minutes": "lat_min latitude_min lat_minutes 纬分 纬度分",
    "longitude_minutes": "lon_min longitude_min lon_minutes long_min 经分 经度分",
    "latitude_seconds": "lat_sec latitude_sec lat_seconds 纬秒 纬度秒",
    "longitude_seconds": "lon_sec longitude_sec lon_seconds long_sec 经秒 经度秒",
    "latitude_hemisphere": "ns lat_ns lat_hemisphere lat_hem lat_dir 南北",
    "longitude_hemisphere": "ew lon_ew lon_hemisphere lon_hem lon_dir 东西",
}


def _headings(qualifiers: str, words: str) -> str:
    """Each word, alone and after each qualifier."""
    return " ".join(before + word for before in ("", *qualifiers.split()) for word in words.split())


_HEIGHT = "elevation elev ele elv altitude alt height hgt 高程 海拔 海拔高度 海拔高程 高度 标高"
_ELEVATION = {
    "elevation_m": _headings("station sta stn st site ground surface 台站 台基 测站 地面 地表 井口", _HEIGHT)
    + " stel masl elevation_asl height_asl height_above_sea_level elevation_above_sea_level",
    "sensor_elevation_m": "sensor_elevation sensor_elev sensor_altitude instrument_elevation"
    " receiver_elevation geophone_elevation 传感器高程 仪器高程 地震计高程 检波器高程 传感器海拔 仪器海拔",
    "burial_m": "burial burial_depth depth_of_burial buried_depth sensor_depth sensor_burial instrument_depth"
    " seismometer_depth geophone_depth receiver_depth borehole_depth well_depth local_depth"
    " emplacement_depth installation_depth depth_below_surface depth_below_ground stdp 埋设深度 安装深度 井深"
    " 井下深度 钻孔深度 孔深 传感器埋深 传感器深度 仪器埋深 仪器深度 地震计埋深 地震计深度 台站埋深"
    " 检波器深度",
    "water_depth_m": "water_depth seafloor_depth 水深",
}
LOCAL_AXES = {
    "x": "easting x坐标 横坐标 东坐标",
    "y": "northing y坐标 纵坐标 北坐标",
    "z": "z坐标",
    "depth": "深度 station_depth 台站深度 埋深",
}
_CALENDAR = {
    "date": "arrival_date origin_date 日期 到时日期 发震日期",
    "year": "yr yyyy 年",
    "month": "mo mon 月",
    "day": "dy 日",
    "hour": "hr hh 时",
    "minute": "min mi 分",
    "second": "sec seconds ss 秒",
    "timezone": "tz utc_offset 时区",
}
_NAMES = {
    "picks": {
        "event_id": _EVENT,
        "station": _STATION,
        "phase": "phase_name phase_type phase_hint pha 震相 震相名 震相名称 震相类型",
        "time": "arrival_time phase_time pick_time 到时 震相到时 到达时间 time arrival datetime timestamp"
        " 时间",
        "weight": "wt 权重 权",
        "uncertainty_s": "uncertainty time_error time_uncertainty pick_error 到时误差 误差 不确定度",
        "backazimuth_deg": "backazimuth baz 反方位角 后方位角",
        "backazimuth_error_deg": "backazimuth_error baz_error 反方位角误差",
        "slowness_s_deg": "slowness 慢度",
        "location": "location_code loc 位置代码",
        "channel": "channel_code chan cha 通道 通道代码",
        "polarity": "first_motion 初动 初动方向 极性",
        "onset": "清晰度",
        "amplitude": "amp phase_amplitude phase_amp 振幅",
        "period_s": "period 周期",
        **_NETWORK,
        **_CALENDAR,
        **_PLACE,
        **_ELEVATION,
        **LOCAL_AXES,
        **{
            phase: f"{phase}_time {phase}_arrival {phase}_arrival_time {phase}_pick t{phase} {phase}到时"
            f" {phase}波到时 {phase}波 {phase}走时 {phase}波走时"
            for phase in PHASE_COLUMNS
        },
        **{f"{phase}_weight": f"{phase}权重 {phase}波权重" for phase in PHASE_COLUMNS},
        **{
            f"{phase}_uncertainty_s": f"{phase}_uncertainty {phase}_error {phase}误差"
            for phase in PHASE_COLUMNS
        },
    },
    "stations": {
        "station": f"{_STATION} id name 代码 名称",
        **_NETWORK,
        **_PLACE,
        **_ELEVATION,
        **LOCAL_AXES,
        "start": "start_time start_date 开始时间 起始时间 启用日期",
        "end": "end_time end_date 结束时间 停用日期",
    },
    "origins": {
        "event_id": f"{_EVENT} id idx 编号 序号",
        "time": "origin_time 发震时刻 发震时间 time datetime 时间",
        **_CALENDAR,
        **_PLACE,
        "latitude": "lat evla 纬度 震中纬度 北纬 南纬",
        "longitude": "lon long lng evlo 经度 震中经度 东经 西经",
        "depth_km": "depth dep evdp 深度 震源深度",
        "magnitude": "mag 震级 mw ml mb ms m",
        "magnitude_type": "mag_type 震级类型",
        "place": "location_name event_location_name region region_name 参考地名 震中位置 参考位置 地名 地点",
        "event_type": "etype type 事件类型 地震类型",
        "agency": "author net 机构 台网",
    },
    "solutions": {
        "agency": "author source name 机构 测定机构",
        "latitude": "lat 纬度",
        "longitude": "lon long 经度",
        "event_id": "event 事件 事件编号",
        "note": "备注",
    },
    "mechanisms": {
        "event_id": "event id 事件 事件编号",
        "latitude": "lat 纬度",
        "longitude": "lon long 经度",
        "magnitude": "mag mw 震级 矩震级",
        "strike": "strike1 走向 走向1",
        "dip": "dip1 倾角 倾角1",
        "rake": "rake1 滑动角 滑动角1",
        **dict.fromkeys(TENSOR, ""),
    },
    "scale": {
        "distance_km": "distance dist delta epicentral_km epicentral_distance 震中距",
        "hypocentral_km": "hypocentral_distance 震源距",
        "correction": "r calibration 量规函数 起算函数",
    },
    "model": {
        "depth_km": "depth top_km top 深度 顶深 层顶深度 顶面深度",
        "vp": "vp_km_s p_velocity p波速度 纵波速度",
        "vs": "vs_km_s s_velocity s波速度 横波速度",
        "distance_km": "distance 震中距",
        "phase": "震相",
        "time_s": "time 走时",
        **dict.fromkeys((*PRINTED_PHASES, *BLOCK_EDGES_DEG, *BLOCK_EDGES_KM), ""),
    },
}
# No location rests on these, so a table that has two of one is not refused.
_ONLY_CARRIED = (
    "location",
    "channel",
    "polarity",
    "onset",
    "amplitude",
    "period_s",
    "place",
    "event_type",
    "agency",
)
_METRES = {"m": 1, "米": 1, "masl": 1, "km": 1000, "千米": 1000, "公里": 1000, "ft": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("meter", "metre", "meters", "metres", "mamsl", "mmsl", "mbgl"), 1)
_KILOMETRES = {unit: metres / 1000 for unit, metres in _METRES.items()}
_SPEEDS = {"kms": 1, "kmsec": 1, "千米秒": 1, "公里秒": 1, "ms": 0.001, "米秒": 0.001}
_DEGREES = dict.fromkeys(("deg", "degrees", "度"), KM_PER_DEG)
_SCALES: dict[str, dict[str, float]] = {
    **dict.fromkeys(_ELEVATION, _METRES),
    "depth_km": _KILOMETRES,
    "distance_km": _KILOMETRES | _DEGREES,
    "hypocentral_km": _KILOMETRES,
    "vp": _SPEEDS,
    "vs": _SPEEDS,
    "uncertainty_s": {"s": 1, "sec": 1, "秒": 1, "ms": 0.001, "毫秒": 0.001},
    "slowness_s_deg": {"sdeg": 1, "s度": 1, "skm": KM_PER_DEG},
}
_QUALIFIED = re.compile(
    r"(.+?) ?[(\[【](.*)[)\]】]"
    r"|(.+?)[_/, ]+((?:k?m|s)[_/](?:s|km|deg)|k?m|ft|m?s|deg|degrees|°?[nsew]|utc|gmt|bjt|米|度"
    r"|masl|meters|metres|feet|千米|公里)"
    r"|(.*?[\u4e00-\u9fff])(k?m|千米|公里|米)"
)


class Header(NamedTuple):
    names: list[str]  # ours, where a heading is known
    scales: dict[str, float]  # to our units, from those that the headings state
    zones: dict[str, str]
    headings: dict[str, str]  # each name's, as it was written


def known_columns(cells: Sequence[object], kind: str) -> set[str]:
    return {found[0] for cell in cells if (found := _meaning(str(cell)[:80], kind))}


def header_of(cells: Sequence[object], kind: str, source: str) -> Header:
    meanings = [_meaning(str(cell)[:80], kind) for cell in cells]
    header = Header([], {}, {}, {})
    for position, (cell, meaning) in enumerate(zip(cells, meanings, strict=True)):
        name = str(cell).strip()
        rivals = [other for other in meanings if meaning and other and other[0] == meaning[0]]
        is_doubtful = meaning and meaning[0] in _ONLY_CARRIED and rivals.count(meaning) > 1
        if meaning and meaning == min(rivals) and not is_doubtful and meaning[0] not in header.names:
            if rivals.count(meaning) > 1 and kind not in MAP_TABLES:
                twin = cells[meanings.index(meaning, position + 1)]
                raise input_error(
                    "both-column",
                    "{source}: {cell!r} and {twin!r} are both the column {meaning!r}",
                    source=source,
                    cell=cell,
                    twin=twin,
                    meaning=meaning[0],
                )
            name = meaning[0]
            _qualify(header, name, str(cell), meaning[2], source)
        elif meaning or not name or name in header.names:
            name = f"column {position + 1}"
        header.names.append(name)
        header.headings[name] = str(cell).strip()
    return header


def _qualify(header: Header, name: str, heading: str, qualifier: str, source: str) -> None:
    if name in HEMISPHERES:
        letter = hemisphere_of(qualifier) if len(_folded(qualifier)) < 2 else ""
        if letter in ("S", "W") or re.search("南纬|西经|^south|^west", qualifier or heading):
            header.scales[name] = -1
    elif name in LOCAL_AXES:
        if qualifier:  # an unknown unit is a fault only if the column comes to be used
            header.scales[name] = _KILOMETRES.get(_folded(qualifier), float("nan"))
    elif name == "amplitude":
        return  # its unit is read from the heading, and may be any
    elif name in _SCALES and _folded(qualifier):
        unit = _folded(qualifier.replace("°", "deg"))
        unit = unit if unit in _SCALES[name] else _folded(qualifier.split()[0])
        if unit not in _SCALES[name]:
            raise input_error(
                "unit-column-not-one",
                "{source}: the unit of the column {heading!r} is not one that is known",
                source=source,
                heading=heading,
            )
        header.scales[name] = _SCALES[name][unit]
    elif is_zone(qualifier):
        header.zones[name] = qualifier


def _meaning(heading: str, kind: str) -> tuple[str, int, str] | None:
    """Our name for the column, the rank of this heading among its names, and any unit or zone beside it."""
    heading, names = unicodedata.normalize("NFKC", heading).casefold().strip(), _ranked_names(kind)
    if _folded(heading) in names:
        return *names[_folded(heading)], ""
    parts = _QUALIFIED.fullmatch(re.sub("/(.*)", r"(\1)", heading) if kind == "mechanisms" else heading)
    if parts and (stem := _folded(parts[1] or parts[3] or parts[5])) in names:
        return *names[stem], (parts[2] or parts[4] or parts[6] or "").strip()
    return None


@cache
def _ranked_names(kind: str) -> dict[str, tuple[str, int]]:
    return {
        _folded(other): (name, rank)
        for name, others in _NAMES[kind].items()
        for rank, other in enumerate((name, *others.split()))
    }


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())
